import { commonClasses, type Original } from "../../../registry/isolated.js";
import { type Codec, MOST_DEPTH } from "./codec.js";
import { MOST_FRAME_BYTES } from "./frame.js";
import { type Handle, origins, prototypeHandles } from "./imports.js";
import { isHidden } from "./members.js";
import { defineMember, frozenWith, functionFor, writableFor } from "./stand-ins.js";
import { COMMON_GLOBALS, cannotCross, type FunctionKind, type Member, type Wire } from "./wire.js";

type Described = readonly (readonly [name: string, Member])[];
type Class = "module" | null | readonly [name: string, common: string | null, Described];

const MEMBER_KINDS: readonly unknown[] = ["method", "accessor", "field"];
/** What a value other than text counts as, in characters. */
const VALUE_SIZE = 8;
/** Reading more takes too long. */
const MOST_DIGITS = 10_000;
const NO_ORIGINAL: Original = { call: () => undefined, callAsync: async () => undefined };

/** Turns the JSON of one message into values. Whatever that says, they are only data, and stand-ins for the sender's own. */
export class Decoder {
  readonly #codec: Codec;
  readonly #bytes: readonly Uint8Array[];
  readonly #seen: unknown[] = [];
  /** With a guard: how large each of those would be if it were written out. */
  readonly #sizes: number[] = [];
  #size = 0;
  #repeated = 0;
  #nextBytes = 0;
  /** The objects that have fields, if the sender is confined. */
  readonly #records: object[] | undefined;

  constructor(codec: Codec, bytes: readonly Uint8Array[]) {
    this.#codec = codec;
    this.#bytes = bytes;
    this.#records = codec.other.confinement && [];
  }

  /** Fields are checked last, because one may refer to an object that is not finished yet. */
  decodeMessage(wire: unknown): unknown {
    this.#codec.other.confinement?.resetMarkupLimit();
    const value = this.decode(wire);
    if (!this.#records) return value;
    for (const record of this.#records)
      for (const name of Object.keys(record))
        this.#codec.other.confinement?.checkField(name, Object.getOwnPropertyDescriptor(record, name)?.value);
    return value;
  }

  decode(wire: unknown, depth = 0): unknown {
    this.#size += typeof wire === "string" ? wire.length + 1 : VALUE_SIZE;
    if (typeof wire !== "object" || wire === null) return wire;
    if (depth > MOST_DEPTH) throw new RangeError("The message is nested too deep.");
    const index = this.#seen.length;
    const before = this.#size;
    const value = Array.isArray(wire) ? this.#tagged(wire, depth + 1) : this.#plain(wire, depth + 1);
    if (this.#codec.guard && this.#seen.length > index) this.#sizes[index] = this.#size - before;
    return value;
  }

  #plain(wire: object, depth: number): object {
    // `JSON.parse` has made even "__proto__" a plain property.
    const copy = this.#note(wire as Record<string, unknown>);
    this.#records?.push(copy);
    for (const name of Object.keys(copy)) {
      this.#size += name.length;
      copy[name] = this.decode(copy[name], depth);
    }
    return Object.freeze(copy);
  }

  /** Twenty lists that each have the next twice are a million to whatever goes through them. */
  #again(index: number): unknown {
    const size = this.#sizes[index] ?? 0;
    this.#size += size;
    this.#repeated += size;
    if (this.#repeated <= MOST_FRAME_BYTES) return this.#seen[index];
    throw cannotCross("Data whose shared parts are too many to write out", "Pass each part once, with an id.");
  }

  #takeBytes(index: number): Uint8Array {
    const bytes = this.#bytes[index];
    if (!bytes || index !== this.#nextBytes++) throw new TypeError("The message lacks some of its bytes.");
    this.#size += bytes.length;
    return bytes;
  }

  #tagged(wire: readonly unknown[], depth: number): unknown {
    const [tag, first] = wire;
    const { exports, events } = this.#codec;
    switch (tag) {
      case "undefined":
        return undefined;
      case "number":
        return Number(first);
      case "bigint":
        if (this.#codec.guard && String(first).length > MOST_DIGITS)
          throw cannotCross(`A bigint of more than ${MOST_DIGITS} digits`, "Pass it as text.");
        return BigInt(String(first));
      case "symbol":
        this.#codec.guard?.admitSymbol(String(first));
        return Symbol.for(String(first));
      case "global":
        return COMMON_GLOBALS.get(first as string);
      case "seen":
        return this.#again(Number(first));
      case "bytes":
        return this.#takeBytes(Number(first));
      case "back":
        return exports.resolve(Number(first), wire[2] === null ? null : String(wire[2]));
      case "array":
        return Object.freeze(this.#fill(this.#note([]), wire, depth));
      case "set":
      case "map":
        return this.#collection(wire, depth);
      case "promise":
        return this.#note(events.receivePromise(Number(first)));
      case "signal":
        return this.#note(events.receiveSignal(Number(first)));
      case "aborted":
        return this.#finish(() => AbortSignal.abort(this.decode(first, depth)));
      case "function":
        return this.#function(wire);
      case "object":
      case "writable":
        return this.#object(wire, depth);
      case "packed":
        return this.#finish(() => this.#packed(wire, depth));
      default:
        throw new TypeError("The message has a value of an unknown kind.");
    }
  }

  #note<T>(value: T): T {
    this.#seen.push(value);
    return value;
  }

  /** For what can be made only after its parts. */
  #finish(make: () => unknown): unknown {
    const index = this.#seen.push(undefined) - 1;
    this.#seen[index] = make();
    return this.#seen[index];
  }

  #fill(items: unknown[], wire: readonly unknown[], depth: number): unknown[] {
    for (let index = 1; index < wire.length; index++) items.push(this.decode(wire[index], depth));
    return items;
  }

  #collection(wire: readonly unknown[], depth: number): object {
    const copy = this.#note(wire[0] === "set" ? new Set() : new Map());
    const items = this.#fill([], wire, depth);
    if (copy instanceof Set) for (const item of items) copy.add(item);
    else for (let index = 0; index < items.length; index += 2) copy.set(items[index], items[index + 1]);
    return Object.freeze(frozenWith(copy, [copy instanceof Set ? "add" : "set", "delete", "clear"]));
  }

  #function([, id, kind, name, length, statics]: readonly unknown[]): object {
    const handle = this.#codec.imports.add(Number(id));
    if (!handle.standIn) {
      const fn = functionFor(handle, null, kind as FunctionKind, String(name));
      Object.defineProperty(fn, "length", { value: Number(length) });
      handle.standIn = Object.freeze(defineAll(fn, handle, statics as Described, kind !== "class"));
    }
    return handle.standIn;
  }

  #object([tag, id, type, own]: readonly unknown[], depth: number): object {
    const handle = this.#codec.imports.add(Number(id));
    const shell: object = Object.create(prototypeFor(type as Class, handle));
    if (type === "module") Object.defineProperty(shell, Symbol.toStringTag, { value: "Module" });
    const standIn = this.#note(tag === "writable" ? writableFor(handle, shell) : shell);
    origins.set(standIn, { handle, member: null });
    this.#records?.push(shell);
    for (const [name, wire] of own as readonly (readonly [string, Wire])[]) {
      this.#size += String(name).length + VALUE_SIZE;
      if (isHidden(name)) continue;
      if (Array.isArray(wire) && MEMBER_KINDS.includes(wire[0]))
        defineMember(shell, handle, name, wire as unknown as Member, true);
      else Object.defineProperty(shell, name, { value: this.decode(wire, depth), enumerable: true });
    }
    return tag === "writable" ? standIn : Object.freeze(standIn);
  }

  #packed([, name, id, wire]: readonly unknown[], depth: number): unknown {
    const codec = this.#codec;
    const type = codec.types.named(name);
    if (!type) throw new TypeError("The message has a value of an unknown type.");
    const handle = type.methods && codec.imports.add(Number(id));
    const data = this.decode(wire, depth) as never;
    if (!handle) return type.unpack(data, codec.other, NO_ORIGINAL);
    if (type.update && handle.standIn) {
      type.update(handle.standIn, data);
      return handle.standIn;
    }
    const standIn = type.unpack(data, codec.other, {
      call: (method, ...args) => handle.ask("call", method, args),
      callAsync: (method, ...args) => handle.askAsync("call", method, args),
    }) as object;
    origins.set(standIn, { handle, member: null });
    if (type.update) handle.standIn = standIn;
    return standIn;
  }
}

function prototypeFor(type: Class, handle: Handle): object | null {
  if (type === null || type === "module") return type ? null : Object.prototype;
  const [name, common, members] = type;
  const prototype = Object.create(commonClasses.get(common as string)?.prototype ?? Object.prototype);
  // It only gives the name that a log shows.
  const named = Object.defineProperties(class {}, { name: { value: String(name) } });
  Object.defineProperty(prototype, "constructor", { value: named });
  prototypeHandles.set(prototype, handle);
  return defineAll(prototype, handle, members, false);
}

function defineAll<T extends object>(target: T, handle: Handle, members: Described, enumerable: boolean): T {
  for (const [name, member] of members) if (!isHidden(name)) defineMember(target, handle, name, member, enumerable);
  return target;
}
