const ERRORS = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
const WRAPPERS: readonly string[] = ["Boolean", "Number", "String", "BigInt"];
const REFUSED: readonly string[] = ["Promise", "WeakMap", "WeakSet", "WeakRef", "Symbol", "Generator"];

export function structuredClone(given: unknown, options?: { transfer?: Iterable<unknown> }): unknown {
  const copies = new Map<object, object>();
  const clone = (value: unknown): unknown => {
    const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
    if (typeof value === "function" || REFUSED.includes(kind))
      throw new DOMException(`A ${kind} could not be cloned.`, "DataCloneError");
    if (typeof value !== "object" || value === null || kind === "Blob" || kind === "File") return value;
    if (copies.has(value)) return copies.get(value);
    const whole = copyOfWhole(value, kind, clone);
    const copy = whole ?? emptyLike(value);
    copies.set(value, copy);
    if (!whole) fill(copy, value, clone);
    return copy;
  };
  const result = clone(given);
  for (const buffer of options?.transfer ?? []) (buffer as { transfer(): void }).transfer();
  return result;
}

/** Undefined for what can contain itself. */
function copyOfWhole(value: object, kind: string, clone: (value: unknown) => unknown): object | undefined {
  if (WRAPPERS.includes(kind)) return Object(value.valueOf());
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof RegExp) return new RegExp(value.source, value.flags);
  if (value instanceof ArrayBuffer) return value.slice(0);
  if (value instanceof DOMException) return new DOMException(value.message, value.name);
  if (!ArrayBuffer.isView(value)) return undefined;
  const length = "length" in value ? value.length : value.byteLength;
  return new (Reflect.get(globalThis, kind))(clone(value.buffer), value.byteOffset, length);
}

function emptyLike(value: object): object {
  if (value instanceof Error) return new (ERRORS.find(({ name }) => name === value.name) ?? Error)(value.message);
  if (Array.isArray(value)) return new Array(value.length);
  return value instanceof Map ? new Map() : value instanceof Set ? new Set() : {};
}

function fill(copy: object, value: object, clone: (value: unknown) => unknown): void {
  if (copy instanceof Map) for (const [key, item] of value as typeof copy) copy.set(clone(key), clone(item));
  else if (copy instanceof Set) for (const item of value as typeof copy) copy.add(clone(item));
  else {
    const enumerable = !(value instanceof Error);
    for (const key of enumerable ? Object.keys(value) : ["stack", "cause"].filter((name) => name in value)) {
      const field = clone(Reflect.get(value, key));
      Object.defineProperty(copy, key, { value: field, enumerable, writable: true, configurable: true });
    }
  }
}
