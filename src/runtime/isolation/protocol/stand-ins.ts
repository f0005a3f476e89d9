import { MortiseError } from "../../../errors/errors.js";
import { type Handle, origins, renewedBy } from "./imports.js";
import { markAsClass } from "./members.js";
import { type FunctionKind, keyOf, listOf, type Member, readOnly } from "./wire.js";

type Callable = (...args: unknown[]) => unknown;

/** Calls the other side's function or, with `member`, its object's method. */
export function functionFor(handle: Handle, member: string | null, kind: FunctionKind, name: string): Callable {
  function blocking(...args: unknown[]): unknown {
    if (!new.target) return handle.ask("call", member, args);
    if (new.target === blocking) return handle.ask("new", member, args);
    const reason = `The class ${name} is on the other side of a bundle's isolation, so ${new.target.name || "a class"} cannot extend it. Use an instance of it instead, or run the bundle at "none".`;
    throw new MortiseError("NOT_AVAILABLE", reason);
  }
  const fn = kind === "async" ? async (...args: unknown[]) => handle.askAsync("call", member, args) : blocking;
  Object.defineProperty(fn, "name", { value: name });
  if (kind === "class") {
    markAsClass(fn);
    const hasInstance = (value: unknown): boolean =>
      origins.get(value as object)?.handle.peer === handle.current().peer &&
      handle.ask("instanceof", member, [value]) === true;
    Object.defineProperty(fn, Symbol.hasInstance, { value: hasInstance });
  }
  origins.set(fn, { handle, member });
  return fn;
}

export function defineMember(target: object, handle: Handle, name: string, member: Member, enumerable: boolean): void {
  const refuse = (): never => {
    throw readOnly(`"${name}"`);
  };
  const get = (): unknown => handle.ask("get", name);
  const set = (value: unknown): unknown => handle.ask("set", name, [value]);
  const descriptor: PropertyDescriptor =
    member[0] === "method"
      ? { value: functionFor(handle, name, member[1], name) }
      : member[0] === "accessor"
        ? { get, set: member[1] ? set : refuse }
        : { get: remembering(handle, get), set: refuse };
  Object.defineProperty(target, keyOf(name), { ...descriptor, enumerable, configurable: true });
}

/** A loop that reads a field gets it once, unless the other side runs meanwhile. */
function remembering(handle: Handle, get: () => unknown): () => unknown {
  let known: { readonly value: unknown; readonly epoch: number } | undefined;
  return () => {
    if (known?.epoch === handle.peer.epoch && !handle.peer.isClosed) return known.value;
    const value = handle.renew ? renewedBy(get(), get) : get();
    if (!known) void Promise.resolve().then(() => (known = undefined));
    known = { value, epoch: handle.peer.epoch };
    return value;
  };
}

/** An object whose fields are read and written on the other side. `shell` has its methods. Freezing makes it a copy. */
export function writableFor(handle: Handle, shell: object): object {
  const isRemote = (key: string | symbol): key is string =>
    typeof key === "string" && key !== "then" && Object.isExtensible(shell) && !Object.hasOwn(shell, key);
  const has = (key: string): boolean => handle.ask("own", key) === true;
  const keys = (): string[] => listOf(handle.ask("keys", null)).map(String).filter(isRemote);
  const field = (key: string): PropertyDescriptor => ({
    value: handle.ask("get", key),
    writable: true,
    enumerable: true,
    configurable: true,
  });
  const set = (key: string, value: unknown): boolean => handle.ask("set", key, [value]) === true;
  return new Proxy(shell, {
    get: (_, key) => (isRemote(key) && !(key in shell) ? handle.ask("get", key) : Reflect.get(shell, key)),
    set: (_, key, value) => (isRemote(key) ? set(key, value) : Reflect.set(shell, key, value)),
    has: (_, key) => key in shell || (isRemote(key) && has(key)),
    deleteProperty: (_, key) => isRemote(key) && handle.ask("delete", key) === true,
    ownKeys: () => [...new Set([...(Object.isExtensible(shell) ? keys() : []), ...Reflect.ownKeys(shell)])],
    getOwnPropertyDescriptor: (_, key) =>
      isRemote(key) && has(key) ? field(key) : Reflect.getOwnPropertyDescriptor(shell, key),
    defineProperty: (_, key, descriptor) =>
      isRemote(key) && "value" in descriptor
        ? set(key, descriptor.value)
        : Reflect.defineProperty(shell, key, descriptor),
    preventExtensions(): boolean {
      if (Object.isExtensible(shell)) for (const key of keys()) Object.defineProperty(shell, key, field(key));
      return Reflect.preventExtensions(shell);
    },
  });
}

const refusals = new Map<string, PropertyDescriptor>();

/** Freezing does not stop the methods of a `Map`, a `Date` and their like. */
export function frozenWith<T extends object>(copy: T, mutators: readonly string[]): T {
  for (const name of mutators) {
    const refuse = (): never => {
      throw readOnly(`What ${name}() was called on`);
    };
    if (!refusals.has(name)) refusals.set(name, { value: refuse });
    Object.defineProperty(copy, name, refusals.get(name) as PropertyDescriptor);
  }
  return copy;
}
