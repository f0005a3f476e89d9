import { MortiseError } from "../../../errors/errors.js";
import type { CrossingType } from "../../../registry/isolated.js";
import { findInherited, findMember, isHidden } from "./members.js";
import { keyOf, type Operation, ROOT } from "./wire.js";

/** One that never releases anything must not use up the other side's memory. */
const MOST_HANDLES = 1_000_000;

type Callable = (...args: unknown[]) => unknown;

interface Export {
  readonly value: object;
  readonly type: CrossingType | undefined;
  /** How often it has been sent. The other side says how often it has come, so a release cannot overtake a send. */
  count: number;
}

/** This side's objects that the other side has handles to. */
export class Exports {
  readonly #byId = new Map<number, Export>();
  readonly #ids = new Map<object, number>();
  readonly #isWritable: (value: object) => boolean;
  #lastId = ROOT;

  constructor(root: object, isWritable: (value: object) => boolean) {
    this.#byId.set(ROOT, { value: root, type: undefined, count: Number.POSITIVE_INFINITY });
    this.#isWritable = isWritable;
  }

  get size(): number {
    return this.#ids.size;
  }

  add(value: object, type?: CrossingType): number {
    let id = this.#ids.get(value);
    if (id === undefined) {
      if (this.#ids.size >= MOST_HANDLES) {
        const reason = `More than ${MOST_HANDLES} functions and objects are in use across one bundle's isolation.`;
        throw new MortiseError("LIMIT_EXCEEDED", reason);
      }
      id = ++this.#lastId;
      this.#ids.set(value, id);
      this.#byId.set(id, { value, type, count: 0 });
    }
    (this.#byId.get(id) as Export).count++;
    return id;
  }

  release(id: number, count: number): void {
    const entry = this.#byId.get(id);
    if (!entry || id === ROOT || !(count > 0)) return;
    entry.count -= count;
    if (entry.count > 0) return;
    this.#byId.delete(id);
    this.#ids.delete(entry.value);
  }

  clear(): void {
    this.#byId.clear();
    this.#ids.clear();
  }

  /** What comes back to this side. */
  resolve(id: number, member: string | null): unknown {
    const { value, type } = this.#find(id);
    if (id === ROOT || (type && member !== null)) throw notOffered(String(member));
    return member === null ? (type?.returned?.(value as never) ?? value) : methodOf(value, member);
  }

  /** Does what the other side asks. */
  perform(operation: Operation, id: number, member: string | null, args: unknown[]): unknown {
    const { value, type } = this.#find(id);
    if (member !== null && typeof member !== "string") throw notOffered(String(member));
    if (type) {
      const { methods = {} } = type;
      if (!Object.hasOwn(methods, String(member))) throw notOffered(String(member));
      return (methods[String(member)] as Callable)(value, ...args);
    }
    switch (operation) {
      case "call":
        return member === null
          ? Reflect.apply(value as Callable, undefined, args)
          : Reflect.apply(methodOf(value, member), value, args);
      case "new":
        return Reflect.construct(member === null ? (value as Callable) : methodOf(value, member), args);
      case "instanceof":
        return args[0] instanceof (member === null ? (value as Callable) : methodOf(value, member));
      case "get":
        return findMember(value, String(member)) && Reflect.get(value, keyOf(String(member)));
      default:
        return this.#edit(operation, value, String(member), args[0]);
    }
  }

  #edit(operation: Operation, target: object, name: string, value: unknown): unknown {
    if (operation === "set" && findMember(target, name)?.set) return Reflect.set(target, name, value);
    if (!this.#isWritable(target)) throw notOffered(name);
    if (operation === "keys") return Object.keys(target);
    if (operation === "own") return Object.keys(target).includes(name) && !isHidden(name);
    if (isHidden(name) || typeof findInherited(target, name)?.value === "function") return false;
    return operation === "set" ? Reflect.set(target, name, value) : Reflect.deleteProperty(target, name);
  }

  #find(id: number): Export {
    const entry = this.#byId.get(id);
    if (entry) return entry;
    throw notOffered(`handle ${id}`);
  }
}

function methodOf(value: object, name: string): Callable {
  const method: unknown = findMember(value, name) && Reflect.get(value, keyOf(name));
  if (typeof method === "function") return method as Callable;
  throw notOffered(name);
}

function notOffered(name: string): TypeError {
  return new TypeError(`"${name}" is not offered across the bundle's isolation.`);
}
