import { MortiseError, messageOf } from "../../../errors/errors.js";
import { MissingPackageError } from "../../../errors/missing-package-error.js";
import { explanationOf } from "../../../runtime/modules/base/load-errors.js";
import type { Answer, Failure } from "../services.js";
import type { Datum } from "./heap.js";

/**
 * Calls one of the thread's services for a sandbox. Its arguments are the sandbox's word, whatever their types say. Bytes
 * come first, if there are any.
 */
export function answer(services: object, name: string, json: string, bytes: Uint8Array | undefined): Datum {
  if (!Object.hasOwn(services, name)) throw new Error("it asked for an unknown service");
  try {
    const given: unknown[] = JSON.parse(json);
    const value = Reflect.get(services, name)(...(bytes ? [bytes, ...given] : given));
    return value instanceof Uint8Array ? value : JSON.stringify({ value } satisfies Answer);
  } catch (thrown) {
    return JSON.stringify({ failure: failureOf(thrown) } satisfies Answer);
  }
}

function failureOf(thrown: unknown): Failure {
  const { name, code } = Object(thrown);
  const known = thrown instanceof MortiseError ? thrown : explanationOf(thrown);
  return {
    name: String(name),
    message: messageOf(thrown),
    code: typeof code === "string" ? code : undefined,
    explanation: known && {
      code: known.code,
      reason: known.reason,
      file: known.file,
      entry: known.entry,
      line: known.line,
    },
    missingPackage: known?.cause instanceof MissingPackageError ? known.cause.message : undefined,
  };
}
