import { COMMON_GLOBALS, type FunctionKind, keyOf, SYMBOL_KEYS } from "./wire.js";

// What the other side may reach of an object. Encoding and serving both go by this file, so that a guest that writes its
// own messages gets no more than one that is honest.

/** The last two are Node's own: an emitter's listeners, and a socket's native part. */
const HIDDEN: ReadonlySet<string> = new Set(
  "constructor prototype __proto__ caller callee arguments _events _handle".split(" "),
);

/** By prototype: members of Mortise's own classes that are for Mortise alone. */
export const internalMembers = new WeakMap<object, readonly unknown[]>();

export type Members = Map<string, PropertyDescriptor>;

/** Its enumerable properties. A class's static methods are not enumerable, and count too. */
export function ownMembers(value: object): Members {
  const members: Members = new Map();
  if (typeof value === "function") {
    for (let level = value; isUsersFunction(level); level = Object.getPrototypeOf(level))
      collect(level, Object.getOwnPropertyNames(level), members);
    members.delete("name");
    members.delete("length");
  } else collect(value, Object.keys(value), members);
  return members;
}

/** The methods and accessors that its classes give it. */
export function inheritedMembers(value: object): Members {
  const members: Members = new Map();
  for (const level of prototypesOf(value)) collect(level, Object.getOwnPropertyNames(level), members);
  return members;
}

export function findMember(value: object, name: string): PropertyDescriptor | undefined {
  if (HIDDEN.has(name)) return undefined;
  if (typeof value === "function") return ownMembers(value).get(name);
  const key = keyOf(name);
  const own = Object.getOwnPropertyDescriptor(value, key);
  if (own && (own.enumerable || key !== name)) return own;
  return findInherited(value, key);
}

export function findInherited(value: object, key: string | symbol): PropertyDescriptor | undefined {
  for (const level of prototypesOf(value)) {
    const inherited = Object.getOwnPropertyDescriptor(level, key);
    if (inherited) return internalMembers.get(level)?.includes(key) ? undefined : inherited;
  }
  return undefined;
}

/** The other side may give a name that only becomes text when it is used as a key. */
export function isHidden(name: string): boolean {
  return typeof name !== "string" || HIDDEN.has(name);
}

/** By shape, because objects of another context, as under Jest, have other prototypes. */
export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || isObjectPrototype(prototype);
}

export function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

const kinds = new WeakMap<object, FunctionKind>();

export function kindOf(fn: object): FunctionKind {
  if ((fn as Record<symbol, unknown>)[Symbol.toStringTag] === "AsyncFunction") return "async";
  if (!Object.hasOwn(fn, "prototype")) return "function";
  let kind = kinds.get(fn);
  if (!kind) {
    kind = /^class\b/.test(Function.prototype.toString.call(fn)) ? "class" : "function";
    kinds.set(fn, kind);
  }
  return kind;
}

/** For a function that stands in for a class. */
export function markAsClass(fn: object): void {
  kinds.set(fn, "class");
}

/** Whether it makes code from text, as `Function`, its relatives and `eval` do, in any context. */
export function evaluatesText(fn: { readonly name: string }): boolean {
  return (
    /^(eval|(Async)?(Generator)?Function)$/.test(fn.name) &&
    Function.prototype.toString.call(fn).includes("[native code]")
  );
}

export function* prototypesOf(value: object): Generator<object> {
  let level = Object.getPrototypeOf(value);
  for (; level && !isObjectPrototype(level); level = Object.getPrototypeOf(level)) yield level;
}

function isObjectPrototype(level: object): boolean {
  return Object.getPrototypeOf(level) === null && Object.hasOwn(level, "isPrototypeOf");
}

/** Not `Function.prototype`, nor a global such as `Object` that a class extends. */
function isUsersFunction(level: unknown): level is object {
  if (typeof level !== "function" || isObjectPrototype(Object.getPrototypeOf(level) ?? {})) return false;
  return !COMMON_GLOBALS.has(level.name) || !Function.prototype.toString.call(level).includes("[native code]");
}

function collect(level: object, names: readonly string[], members: Members): void {
  const internal = internalMembers.get(level);
  for (const name of names) {
    if (HIDDEN.has(name) || members.has(name) || internal?.includes(name)) continue;
    members.set(name, Object.getOwnPropertyDescriptor(level, name) as PropertyDescriptor);
  }
  for (const [name, key] of SYMBOL_KEYS) {
    const descriptor = Object.getOwnPropertyDescriptor(level, key);
    if (descriptor && !members.has(name)) members.set(name, descriptor);
  }
}
