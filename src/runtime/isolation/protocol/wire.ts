import { MortiseError } from "../../../errors/errors.js";
import type { Frame } from "./frame.js";

/** A value as JSON. An array's first item says what it stands for, and an object is plain data. */
export type Wire = string | number | boolean | null | readonly unknown[] | { readonly [key: string]: Wire };

/** An `async` function is called without blocking. */
export type FunctionKind = "function" | "async" | "class";

/** How a property of an object that has a handle is read. Any other crosses as its value. */
export type Member =
  | readonly ["method", FunctionKind]
  /** It is read at each use. */
  | readonly ["accessor", canBeSet: boolean]
  /** It is read when it is needed. */
  | readonly ["field"];

export type Operation = "call" | "new" | "get" | "set" | "own" | "keys" | "delete" | "instanceof";

export type Message =
  /** With `awaited`, the answer is what the result resolves to. */
  | readonly ["ask", id: number, awaited: boolean, Operation, target: number, member: string | null, args: Wire]
  | readonly ["return" | "throw", id: number, Wire]
  /** Of a promise or a signal. */
  | readonly ["resolve" | "reject", id: number, Wire]
  /** Promises and signals that can no longer do anything. */
  | readonly ["forget", ids: readonly number[]]
  | readonly ["release", counts: readonly (readonly [id: number, count: number])[]];

/** Such a frame may be handled later than those that follow it. */
export function isRelease([text]: Frame): boolean {
  return text.startsWith('["release"');
}

/** Each side's own functions are this handle's methods. */
export const ROOT = 0;

const SYMBOLS: Readonly<Record<string, symbol>> = {
  "@@iterator": Symbol.iterator,
  "@@asyncIterator": Symbol.asyncIterator,
};

/** The symbols that a method may have as its key. */
export const SYMBOL_KEYS: readonly (readonly [name: string, key: symbol])[] = Object.entries(SYMBOLS);

export function keyOf(name: string): string | symbol {
  return Object.hasOwn(SYMBOLS, name) ? (SYMBOLS[name] as symbol) : name;
}

/** These cross by name, so that each side has its own. None can make code from text. */
export const COMMON_GLOBALS: ReadonlyMap<string, unknown> = new Map(
  [Object, Array, String, Number, Boolean, BigInt, Symbol, Date, RegExp, Map, Set, Promise, Error, TypeError].map(
    (type) => [type.name, type],
  ),
);

export function cannotCross(what: string, fix: string): MortiseError {
  return new MortiseError("CANNOT_CROSS", `${what} cannot be passed to or from an isolated bundle. ${fix}`);
}

/** For a change to a copy. */
export function readOnly(what: string): TypeError {
  return new TypeError(`${what} is a copy from across a bundle's isolation, and cannot be changed. Copy it first.`);
}

/** For what the other side says is an array. Anything else could claim any length, or have no end. */
export function listOf<T = unknown>(value: unknown): readonly T[] {
  if (Array.isArray(value)) return value;
  throw new TypeError("The message has something else where a list belongs.");
}
