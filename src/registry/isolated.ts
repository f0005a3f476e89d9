import type { Bundle } from "./bundle.js";
import type { Confinement } from "./confinement.js";

// What the rest of Mortise knows of isolated bundles. It is all idle until one is opened.

interface IsolationHooks {
  /** See `nonBlocking`. Undefined for a value that is not an isolated bundle's. */
  view?: (value: unknown) => unknown;
  /** Has `fn` get its argument at `position` without blocking, if it could not tell the difference. */
  adapt?: <F>(fn: F, position: number) => F;
  /** Whether it is an instance of an isolated bundle's class, from a runtime that has since stopped. */
  isStale?: (value: unknown) => boolean;
  isIsolated?: (bundle: Bundle) => boolean;
  /** A call into that bundle has missed its deadline. */
  expired?: (bundle: Bundle) => void;
}

export const isolationHooks: IsolationHooks = {};

/** For a caller that awaits every result. An isolated bundle's function, class or object then gives promises. */
export function nonBlocking<T>(value: T): T {
  return (isolationHooks.view?.(value) ?? value) as T;
}

/** For a function that is called with an action at `position`, and whose result is awaited. */
export function withoutBlocking<F>(fn: F, position = 0): F {
  return isolationHooks.adapt?.(fn, position) ?? fn;
}

/** An isolated bundle changes these objects themselves, where it would otherwise get frozen copies. */
export const writableObjects = new WeakSet<object>();

/** Functions that read any property that a sandboxed bundle has named, of any object. None crosses. */
export const reflectingFunctions = new WeakSet<object>();

/** Mortise's classes that both sides have, by name. What is an instance of one stays so when it crosses. */
export const commonClasses = new Map<string, { readonly prototype: object }>();

/** How a kind of object crosses to or from an isolated bundle, where copying its fields would not do. */
export interface CrossingType<T = never, D = never> {
  readonly name: string;
  /** `tag` is what `Object.prototype.toString` calls it. */
  matches(value: object, tag: string): boolean;
  /** Whether it never matches what has the tag "Object". */
  readonly isTagged?: boolean;
  /** What to send. It crosses like any value. */
  pack(value: T, other: OtherSide): unknown;
  /** `data` is the other side's word, and so is not to be trusted. */
  unpack(data: D, other: OtherSide, original: Original): unknown;
  /** What the receiver can have done to the original. With this, it also comes back as itself. */
  readonly methods?: Readonly<Record<string, (value: T, ...args: never[]) => unknown>>;
  /** What comes back in place of the original. */
  returned?(value: T): unknown;
  /** With this, it is the same object each time that it arrives. */
  update?(received: unknown, data: D): void;
}

export interface OtherSide {
  /** Undefined if the other side is the host. */
  readonly bundle: Bundle | undefined;
  readonly confinement?: Confinement;
}

/** Calls one of a type's `methods` on the side that the value came from. */
export interface Original {
  call(method: string, ...args: unknown[]): unknown;
  callAsync(method: string, ...args: unknown[]): Promise<unknown>;
}

/** Those of the subpaths. Later ones go first. */
export const crossingTypes: CrossingType[] = [];
