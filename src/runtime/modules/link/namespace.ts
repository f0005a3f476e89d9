import type { Binding } from "./module-record.js";

export interface NamespaceSource {
  /** In any order. */
  names(): Iterable<string>;
  binding(name: string): Pick<Binding, "get"> | undefined;
}

/** A module's namespace object. Only a proxy can be as the language has it: writable in its descriptors, and read-only. */
export class Namespace {
  readonly object: object;
  readonly #source: NamespaceSource;
  readonly #target: Record<string | symbol, unknown> = Object.create(null, {
    [Symbol.toStringTag]: { value: "Module" },
  });
  readonly #bindings = new Map<string, Pick<Binding, "get"> | undefined>();
  #keys: (string | symbol)[] | undefined;

  constructor(source: NamespaceSource) {
    this.#source = source;
    const describe = (key: string | symbol): PropertyDescriptor | undefined => {
      const descriptor = Reflect.getOwnPropertyDescriptor(this.#sealed, key);
      return descriptor && typeof key === "string" ? { ...descriptor, value: this.#read(key) } : descriptor;
    };
    this.object = new Proxy(this.#target, {
      get: (target, key) => (typeof key === "string" ? this.#read(key) : target[key]),
      set: () => false,
      has: (_, key) => key in this.#sealed,
      ownKeys: () => this.#seal(),
      getOwnPropertyDescriptor: (_, key) => describe(key),
      deleteProperty: (_, key) => !(key in this.#sealed),
      isExtensible: () => Reflect.isExtensible(this.#sealed),
      preventExtensions: () => Reflect.preventExtensions(this.#sealed),
      setPrototypeOf: (_, prototype) => prototype === null,
      defineProperty: (target, key, wanted) => {
        const current = describe(key);
        if (!current || typeof key !== "string") return Reflect.defineProperty(target, key, wanted);
        const { configurable, enumerable, writable } = wanted;
        if (configurable || enumerable === false || writable === false || "get" in wanted || "set" in wanted)
          return false;
        return !("value" in wanted) || Object.is(wanted.value, current.value);
      },
    });
  }

  /** Once the module has run. `console.log` looks past a proxy, so what it finds there is given the values. */
  fill(): void {
    for (const key of this.#seal()) {
      try {
        if (typeof key === "string") this.#target[key] = this.#read(key);
      } catch {
        // It comes from a module of the same cycle that has yet to run.
      }
    }
  }

  #read(key: string): unknown {
    let binding = this.#bindings.get(key);
    if (!binding && !this.#keys) binding = this.#source.binding(key);
    return binding?.get();
  }

  get #sealed(): object {
    this.#seal();
    return this.#target;
  }

  /** As late as can be, because what comes from CommonJS may be known only once that has run. */
  #seal(): (string | symbol)[] {
    if (this.#keys) return this.#keys;
    for (const name of [...new Set(this.#source.names())].sort()) {
      const binding = this.#source.binding(name);
      if (!binding) continue;
      this.#bindings.set(name, binding);
      Object.defineProperty(this.#target, name, { writable: true, enumerable: true });
    }
    Object.preventExtensions(this.#target);
    this.#keys = [...this.#bindings.keys(), Symbol.toStringTag];
    return this.#keys;
  }
}

/** An object with no prototype at all would be kept in V8's slow form. */
const NO_MEMBERS: object = Object.freeze(Object.create(null, { [Symbol.toStringTag]: { value: "Module" } }));

/**
 * Stands in for a namespace where code only ever names its members, since a proxy is many times slower, and making one reads
 * every export.
 */
export function membersOf(namespace: () => object, members: readonly (readonly [string, Binding])[]): object {
  if (members.some(([, { owner, get }]) => owner.status === "evaluated" && seesReceiver(get))) return namespace();
  const object: object = Object.create(NO_MEMBERS);
  for (const [name, { get, changes, owner }] of members)
    Object.defineProperty(object, name, changes || owner.status !== "evaluated" ? { get } : { value: get() });
  // V8 brings a prototype back to its fast form, whatever was defined on it.
  Object.create(object);
  return Object.freeze(object);
}

/** Called as `name.member()`, such a function could tell the stand-in from the namespace. */
function seesReceiver(get: () => unknown): boolean {
  const value = get();
  const source = typeof value === "function" ? Function.prototype.toString.call(value) : "";
  return !/^class\b/.test(source) && /\bthis\b/.test(source);
}
