import type { ErrorCode } from "../errors/codes.js";
import { MortiseError, messageOf } from "../errors/errors.js";
import { revealed } from "../errors/redact.js";

const DOING = {
  load: "to load",
  prepare: "in prepareContext",
  create: "in getActions",
  render: "to render",
  call: "when it was called",
  use: "when its action was used",
  request: "to answer a request",
  start: "to start",
  stop: "to stop",
  dispose: "to clean up",
  background: "in a timer, listener or promise of its own",
} as const;

export type FaultPhase = keyof typeof DOING;

/** Something that an extension's code did wrong, and that was contained. */
export interface Fault {
  /** This and `extensionId` are undefined when the fault is of a bundle as a whole, such as its clean-up. */
  readonly pointId: string | undefined;
  readonly extensionId: string | undefined;
  readonly bundleId: string | undefined;
  readonly phase: FaultPhase;
  /** What was thrown. Anything that is not an `Error` is wrapped in one. */
  readonly error: Error;
  /** The action at fault, where there is one. */
  readonly action?: unknown;
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error
    ? revealed.value(thrown)
    : new MortiseError("EXTENSION_FAULT", messageOf(thrown), { cause: thrown });
}

export function describeFault({ pointId, extensionId, bundleId, phase, error }: Fault): string {
  const who = [extensionId && `extension "${extensionId}"`, bundleId && `bundle "${bundleId}"`]
    .filter(Boolean)
    .join(" of ");
  const where = pointId ? ` at "${pointId}"` : "";
  return `The ${who || "point's factory"}${where} failed ${DOING[phase]}: ${messageOf(error)}`;
}

export function faultError(code: ErrorCode, fault: Fault): MortiseError {
  return new MortiseError(code, describeFault(fault), { cause: fault.error });
}

const passed = new WeakSet<object>();

/** Notes that an error is its caller's to handle, though an extension's code is on its stack. */
export function passToCaller(thrown: unknown): unknown {
  if (Object(thrown) === thrown) passed.add(thrown as object);
  return thrown;
}

export function wasPassedToCaller(thrown: unknown): boolean {
  return passed.has(thrown as object);
}

type Version = { readonly id: string; readonly hash?: string };

const owners = new WeakMap<object, Version>();

/** Notes whose an error is that has no frame of the bundle's: its signal's reason, or what its isolated code threw. */
export function noteOwner(reason: object, { id, hash }: Version): void {
  owners.set(reason, { id, hash });
}

/** Some of Node's functions reject with a signal's reason, and others wrap it. */
export function notedOwner(error: object): Version | undefined {
  const { name, cause } = error as Error;
  return owners.get(error) ?? (name === "AbortError" ? owners.get(cause as object) : undefined);
}
