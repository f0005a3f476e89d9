import { MortiseError } from "../../../errors/errors.js";
import { MissingPackageError } from "../../../errors/missing-package-error.js";
import { explained } from "../../../runtime/modules/base/load-errors.js";
import type { Answer, Failure, FileServices, WebServices } from "../services.js";

/** thread/machine.ts hands them to each part of the program. They are no globals, so a bundle's code has none of them. */
declare const natives: {
  send(text: string, ...bytes: ArrayBuffer[]): void;
  /** Returns once `receive` has been called with an urgent frame. */
  wait(): void;
  ask(name: string, json: string, bytes?: ArrayBuffer): string | ArrayBuffer;
  evaluate(code: string, name: string): unknown;
  part(file: string): object;
};

export const { send, wait, evaluate } = natives;

type Services = FileServices & WebServices;

const ERRORS = [TypeError, RangeError, SyntaxError];

/** Has the thread work something out. */
export function ask<N extends keyof Services>(name: N, ...given: Parameters<Services[N]>): ReturnType<Services[N]> {
  const [first, ...rest] = given;
  const reply =
    first instanceof Uint8Array
      ? natives.ask(name, JSON.stringify(rest), bufferOf(first))
      : natives.ask(name, JSON.stringify(given));
  if (typeof reply !== "string") return new Uint8Array(reply) as never;
  const { value, failure }: Answer = JSON.parse(reply);
  if (failure) throw errorOf(failure);
  return value as never;
}

/** Has `runTimer` called after so many milliseconds, or never. It replaces what was asked before. */
export function wakeIn(milliseconds: number | undefined): void {
  natives.ask("wakeIn", String(milliseconds));
}

/** One of the files in parts/ or libraries/, which is loaded when it is first needed. */
export function part<T = Record<string, unknown>>(name: string): T {
  return natives.part(`./${name}.js`) as T;
}

/** One that has those bytes and no others. */
export function bufferOf(bytes: Uint8Array): ArrayBuffer {
  return (bytes.length === bytes.buffer.byteLength ? bytes : bytes.slice()).buffer as ArrayBuffer;
}

function errorOf({ name, message, code, explanation, missingPackage }: Failure): Error {
  if (name === "MortiseError" && explanation)
    return new MortiseError(explanation.code, explanation.reason, explanation);
  const type = ERRORS.find((one) => one.name === name);
  if (!type && name !== "Error") return new DOMException(message, name);
  const error = Object.assign(new (type ?? Error)(message), code && { code });
  const cause = missingPackage === undefined ? undefined : new MissingPackageError(missingPackage);
  return explanation ? explained(error, { ...explanation, cause }) : error;
}
