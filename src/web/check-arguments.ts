import { isPromise } from "../async/deadline.js";
import { MortiseError } from "../errors/errors.js";
import { nearestName } from "../errors/nearest-name.js";
import { refuseUnknownOptions } from "../errors/unknown-options.js";

/** Throws unless the argument `fits`. The message gives its kind and not its value, which may be a secret. */
export function checkArgument(fits: boolean, callee: string, expected: string, given: unknown): void {
  if (!fits) throw new MortiseError("INVALID_ARGUMENT", `${callee} takes ${expected}, but got ${kindOf(given)}.`);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isPromise(value);
}

export function checkHost(host: unknown, callee: string): void {
  const fits = isRecord(host) && isRecord(host.manager) && "registry" in host.manager;
  checkArgument(fits, callee, "a host, as createHost resolves to", host);
}

/** Also a number, or what has a text of its own, such as a URL or a Buffer. */
export function isText(value: unknown): boolean {
  if (value === undefined || value === null || typeof value === "function") return false;
  return typeof value.toString === "function" && value.toString !== Object.prototype.toString;
}

/** Where names of the caller's own are let be: refuses one that is close to a name that is missing. */
export function refuseSlips(given: object, known: readonly string[], of: string): void {
  const missing = known.filter((name) => !(name in given));
  const slip = Object.keys(given).find((name) => !known.includes(name) && nearestName(name, missing));
  if (slip !== undefined) refuseUnknownOptions({ [slip]: true }, missing, of);
}

/** `synchronous` refuses what `useAsync` gives. */
export function checkInvoker(invoker: unknown, callee: string, { synchronous = true } = {}): void {
  const fits = isRecord(invoker) && ("renderDefault" in invoker || "render" in invoker);
  checkArgument(fits, callee, "what host.use(point, page) gives", invoker);
  if (synchronous && Symbol.asyncIterator in (invoker as object))
    throw new MortiseError("INVALID_ARGUMENT", `${callee} cannot wait. Give it host.use(…), not host.useAsync(…).`);
}

function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (value === "") return "an empty string";
  if (isPromise(value)) return "a promise (is an await missing?)";
  if (Array.isArray(value)) return "a list";
  return typeof value === "object" ? "another object" : `a ${typeof value}`;
}
