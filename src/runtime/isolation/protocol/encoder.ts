import { confinedView } from "../../../registry/confinement.js";
import { type CrossingType, commonClasses, reflectingFunctions } from "../../../registry/isolated.js";
import { AsModule, type Codec, MOST_DEPTH } from "./codec.js";
import { origins } from "./imports.js";
import { evaluatesText, inheritedMembers, isPlain, kindOf, type Members, ownMembers, tagOf } from "./members.js";
import { COMMON_GLOBALS, cannotCross, type Member, type Wire } from "./wire.js";

type Fields = Record<string, unknown>;

const UNDEFINED: Wire = ["undefined"];
const NO_MEMBERS: Members = new Map();
const COPIED = new Set(["Map", "Set", "Promise", "AbortSignal"]);
/** Each with what to do instead. A stand-in for a `Blob` would be taken as text by `fetch` and `Response`. */
const REFUSED = new Map<string, string>([
  ...["WeakMap", "WeakSet", "WeakRef", "SharedArrayBuffer"].map((tag) => [tag, "Pass what it holds."] as const),
  ...["Blob", "File"].map((tag) => [tag, "Pass its stream(), or what its arrayBuffer() gives."] as const),
]);
/** Marks what is being packed, which nothing inside it can refer to. */
const UNFINISHED = -1;

/** Turns the values of one message into JSON. */
export class Encoder {
  readonly bytes: Uint8Array[] = [];
  readonly #codec: Codec;
  readonly #exported: number[] = [];
  /** By the order in which they are met, which the decoder follows. */
  readonly #seen = new Map<object, number>();
  #count = 0;

  constructor(codec: Codec) {
    this.#codec = codec;
  }

  encode(value: unknown, depth = 0): Wire {
    switch (typeof value) {
      case "string":
      case "boolean":
        return value;
      case "number":
        return Number.isFinite(value) && !Object.is(value, -0) ? value : ["number", value === 0 ? "-0" : `${value}`];
      case "undefined":
        return UNDEFINED;
      case "bigint":
        return ["bigint", `${value}`];
      case "symbol":
        if (Symbol.keyFor(value) !== undefined) return ["symbol", Symbol.keyFor(value)];
        throw cannotCross(String(value), "Use a string, or Symbol.for().");
      default:
        return value === null ? null : this.#reference(value as object, depth + 1);
    }
  }

  /** For a message that is not sent after all. */
  undo(): void {
    for (const id of this.#exported) this.#codec.exports.release(id, 1);
  }

  #reference(value: object, depth: number): Wire {
    const origin = origins.get(value);
    const handle = origin?.handle.peer.isClosed ? origin.handle.current() : origin?.handle;
    if (origin && handle?.peer === this.#codec.peer) return ["back", handle.id, origin.member];
    if (typeof value === "function") return this.#function(value);
    const index = this.#seen.get(value);
    if (index === UNFINISHED) throw cannotCross(`A ${tagOf(value)} that contains itself`, "Leave out the cycle.");
    if (index !== undefined) return ["seen", index];
    if (depth > MOST_DEPTH) throw cannotCross(`Data that is nested more than ${MOST_DEPTH} deep`, "Pass less of it.");
    if (value instanceof AsModule) return this.#module(value.exports, depth);
    this.#seen.set(value, this.#count++);
    if (Array.isArray(value)) return this.#list("array", value, depth);
    if (this.#codec.isWritable(value)) return this.#writable(value);
    const tag = tagOf(value);
    const type = this.#typeOf(value, tag);
    if (type) return this.#packed(value, type, depth);
    if (tag === "Module") return this.#object(value, depth, () => true);
    if (isPlain(value)) return this.#plain(value as Fields, depth);
    if (REFUSED.has(tag)) throw cannotCross(`A ${tag}`, REFUSED.get(tag) as string);
    if (tag === "Promise") return ["promise", this.#codec.events.sendPromise(value as Promise<unknown>)];
    if (tag === "AbortSignal") return this.#signal(value as AbortSignal, depth);
    // A subclass has methods of its own.
    const isCollection = (tag === "Map" || tag === "Set") && isPlain(Object.getPrototypeOf(value));
    if (isCollection && tag === "Set") return this.#list("set", [...(value as Set<unknown>)], depth);
    if (isCollection) return this.#list("map", [...(value as Map<unknown, unknown>)].flat(), depth);
    const shown = confinedView(value, this.#codec.other.confinement);
    return this.#object(shown, depth, (field, name) => name.startsWith("_") || !this.#isData(field));
  }

  #typeOf(value: object, tag: string): CrossingType | undefined {
    return this.#codec.types.of(value, tag);
  }

  #list(kind: string, items: readonly unknown[], depth: number): Wire {
    const wire: unknown[] = [kind];
    for (let index = 0; index < items.length; index++) wire.push(this.encode(items[index], depth));
    return wire;
  }

  #plain(value: Fields, depth: number): Wire {
    const names = Object.keys(value);
    const hasMembers = (name: string): boolean => {
      const descriptor = Object.getOwnPropertyDescriptor(value, name);
      return descriptor?.get !== undefined || typeof descriptor?.value === "function";
    };
    if (names.some(hasMembers) || Symbol.iterator in value || Symbol.asyncIterator in value)
      return this.#object(value, depth, () => false);
    const wire: Record<string, Wire> = names.includes("__proto__") ? Object.create(null) : {};
    for (const name of names) wire[name] = this.encode(value[name], depth);
    return wire;
  }

  #module(exports: unknown, depth: number): Wire {
    const isObject = typeof exports === "object" && exports !== null;
    if (!isObject || Array.isArray(exports) || origins.has(exports)) return this.encode(exports, depth);
    const tag = tagOf(exports);
    if (COPIED.has(tag) || REFUSED.has(tag) || this.#typeOf(exports, tag)) return this.encode(exports, depth);
    this.#count++;
    return this.#object(exports, depth, () => true);
  }

  /** A field that `isLazy` is read only if it is needed, so that a request does not bring its whole server along. */
  #object(value: object, depth: number, isLazy: (field: unknown, name: string) => boolean): Wire {
    const isModule = tagOf(value) === "Module";
    const own = Array.from(ownMembers(value), ([name, descriptor]) => {
      // A namespace's exports may be getters.
      const field: unknown = isModule ? peek(value, name) : descriptor.value;
      if (!isModule && !("value" in descriptor)) return [name, memberOf(descriptor)];
      if (isMethod(field)) return [name, ["method", kindOf(field)]];
      return [name, isLazy(field, name) ? ["field"] : this.encode(field, depth)];
    });
    return ["object", this.#export(value), this.#classOf(value), own];
  }

  #writable(value: object): Wire {
    const methods = [...ownMembers(value)].filter(([, { value }]) => isMethod(value));
    return ["writable", this.#export(value), this.#classOf(value), describe(new Map(methods))];
  }

  #classOf(value: object): Wire {
    if (isPlain(value)) return tagOf(value) === "Module" ? "module" : null;
    const [common = null] =
      [...commonClasses].find(([, type]) => Object.prototype.isPrototypeOf.call(type.prototype, value)) ?? [];
    return [String(Object.getPrototypeOf(value).constructor?.name ?? ""), common, describe(inheritedMembers(value))];
  }

  #function(fn: { readonly name: string; readonly length: number }): Wire {
    const { name, length } = fn;
    if (COMMON_GLOBALS.has(name) && Function.prototype.toString.call(fn).includes("[native code]"))
      return ["global", name];
    if (evaluatesText(fn)) throw cannotCross(name, "It would let the other side run code here.");
    if (reflectingFunctions.has(fn)) throw cannotCross(name, "It would let a sandbox read any object of the host's.");
    const kind = kindOf(fn);
    const statics = kind === "class" || Object.keys(fn).length > 0 ? ownMembers(fn) : NO_MEMBERS;
    return ["function", this.#export(fn), kind, String(name), Number(length), describe(statics)];
  }

  #signal(signal: AbortSignal, depth: number): Wire {
    if (signal.aborted) return ["aborted", this.encode(signal.reason, depth)];
    return ["signal", this.#codec.events.sendSignal(signal)];
  }

  #packed(value: object, type: CrossingType, depth: number): Wire {
    const index = this.#seen.get(value) as number;
    this.#seen.set(value, UNFINISHED);
    const data = type.pack(value as never, this.#codec.other);
    const wire = data instanceof Uint8Array ? ["bytes", this.bytes.push(data) - 1] : this.encode(data, depth);
    this.#seen.set(value, index);
    return ["packed", type.name, type.methods ? this.#export(value, type) : null, wire];
  }

  #isData(value: unknown): boolean {
    if (typeof value === "symbol") return false;
    if (typeof value !== "object" || value === null || Array.isArray(value) || isPlain(value)) return true;
    const tag = tagOf(value);
    return COPIED.has(tag) || this.#typeOf(value, tag) !== undefined;
  }

  #export(value: object, type?: CrossingType): number {
    const id = this.#codec.exports.add(value, type);
    this.#exported.push(id);
    return id;
  }
}

/** A class, or a function with properties, needs a handle of its own. */
function isMethod(value: unknown): value is object {
  if (typeof value !== "function" || origins.has(value) || evaluatesText(value) || reflectingFunctions.has(value))
    return false;
  return kindOf(value) !== "class" && !COMMON_GLOBALS.has(value.name) && Object.keys(value).length === 0;
}

function memberOf(descriptor: PropertyDescriptor): Member {
  if (!("value" in descriptor)) return ["accessor", descriptor.set !== undefined];
  const { value } = descriptor;
  return typeof value === "function" && (isMethod(value) || (origins.has(value) && kindOf(value) !== "class"))
    ? ["method", kindOf(value)]
    : ["field"];
}

function describe(members: Members): Wire {
  return Array.from(members, ([name, descriptor]) => [name, memberOf(descriptor)]);
}

function peek(value: object, name: string): unknown {
  try {
    return Reflect.get(value, name);
  } catch {
    // It is not initialized yet, and says so when it is read.
    return undefined;
  }
}
