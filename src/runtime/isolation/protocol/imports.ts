import type { OtherSide } from "../../../registry/isolated.js";
import type { Operation } from "./wire.js";

/** The part of a peer that a handle needs. */
export interface Caller {
  readonly other: OtherSide;
  readonly isClosed: boolean;
  /** Changes whenever the other side may have changed something. */
  readonly epoch: number;
  ask(operation: Operation, id: number, member: string | null, args: readonly unknown[]): unknown;
  askAsync(operation: Operation, id: number, member: string | null, args: readonly unknown[]): Promise<unknown>;
}

/** Refers to one of the other side's objects, which is released once this is collected. */
export class Handle {
  readonly peer: Caller;
  readonly id: number;
  /** For what keeps its identity. */
  standIn: object | undefined;
  /** Gets the same thing from a runtime that has been started again. Only what a module exports has one. */
  renew: (() => unknown) | undefined;
  #successor: Handle | undefined;

  constructor(peer: Caller, id: number) {
    this.peer = peer;
    this.id = id;
  }

  ask(operation: Operation, member: string | null, args: readonly unknown[] = []): unknown {
    const { peer, id } = this.current();
    return this.#screened(operation, member, peer.ask(operation, id, member, args));
  }

  async askAsync(operation: Operation, member: string | null, args: readonly unknown[]): Promise<unknown> {
    const { peer, id } = this.current();
    return this.#screened(operation, member, peer.askAsync(operation, id, member, args));
  }

  current(): Handle {
    if (!this.peer.isClosed || !this.renew) return this;
    if (this.#successor?.peer.isClosed !== false) this.#successor = origins.get(this.renew() as object)?.handle;
    return this.#successor ?? this;
  }

  #screened(operation: Operation, member: string | null, result: unknown): unknown {
    const { confinement } = this.peer.other;
    if (!confinement || (operation !== "call" && operation !== "get")) return result;
    return confinement.screenResult(this, member, operation === "call", result);
  }
}

export interface Origin {
  readonly handle: Handle;
  /** Set for a method. */
  readonly member: string | null;
}

/** What each stand-in stands for. */
export const origins = new WeakMap<object, Origin>();

/** The handle of the instance that each stand-in's prototype was made for. */
export const prototypeHandles = new WeakMap<object, Handle>();

/** Has a stand-in, if `value` is one, outlive its runtime by calling `renew`. */
export function renewedBy<T>(value: T, renew: () => unknown): T {
  const origin = origins.get(value as object);
  if (origin?.member === null) origin.handle.renew ??= renew;
  return value;
}

interface Import {
  readonly id: number;
  readonly handle: WeakRef<Handle>;
  count: number;
}

/** This side's handles. */
export class Imports {
  readonly #peer: Caller;
  readonly #byId = new Map<number, Import>();
  readonly #collected: FinalizationRegistry<Import>;

  constructor(peer: Caller, release: (id: number, count: number) => void) {
    this.#peer = peer;
    this.#collected = new FinalizationRegistry((entry) => {
      if (this.#byId.get(entry.id) === entry) this.#byId.delete(entry.id);
      release(entry.id, entry.count);
    });
  }

  get size(): number {
    return this.#byId.size;
  }

  add(id: number): Handle {
    const known = this.#byId.get(id);
    let handle = known?.handle.deref();
    if (known && handle) known.count++;
    else {
      handle = new Handle(this.#peer, id);
      const entry = { id, handle: new WeakRef(handle), count: 1 };
      this.#byId.set(id, entry);
      this.#collected.register(handle, entry);
    }
    return handle;
  }
}
