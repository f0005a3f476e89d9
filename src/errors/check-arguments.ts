import { MortiseError } from "./errors.js";

/** Throws unless the argument `fits`. The message gives its kind and not its value, which may be a secret. */
export function checkArgument(fits: boolean, callee: string, expected: string, given: unknown): void {
  if (!fits) throw new MortiseError("INVALID_ARGUMENT", `${callee} takes ${expected}, but got ${kindOf(given)}.`);
}

/** A number is let be, because `map` and its kind pass an index there. */
export function checkIsOptions(options: unknown, callee: string): void {
  const fits = isRecord(options) || typeof options === "number" || typeof options === "boolean";
  checkArgument(fits, callee, "its options as an object", options);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isThenable(value);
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

/** A value of another kind counts by its truth, but this text would count as true. */
export function checkFlag(value: unknown, callee: string, name: string): void {
  checkArgument(value !== "false", callee, `true or false as \`${name}\``, value);
}

export function checkFunction(value: unknown, callee: string, name: string): void {
  checkArgument(typeof value === "function", callee, `a function as \`${name}\``, value);
}

export function checkMethods(value: unknown, methods: readonly string[], callee: string, name: string): void {
  const fits = methods.every((method) => typeof Object(value)[method] === "function");
  checkArgument(
    fits,
    callee,
    `an object with ${methods.map((method) => `${method}()`).join(", ")} as \`${name}\``,
    value,
  );
}

export function isIterable(value: unknown): boolean {
  return typeof value === "object" && Symbol.iterator in Object(value);
}

function isThenable(value: unknown): boolean {
  return typeof Object(value).then === "function";
}

export function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (value === "") return "an empty string";
  if (isThenable(value)) return "a promise (is an await missing?)";
  if (Array.isArray(value)) return "a list";
  return typeof value === "object" ? "another object" : `a ${typeof value}`;
}
