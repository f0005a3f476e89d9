import { ActionCursor } from "./action-cursor.js";
import { type Invocation, NO_ACTIONS } from "./invocation.js";
import type { Preparation } from "./preparation.js";

/** Hands out actions, and calls an extension's `getActions` only when it gets to that extension. */
export class ActionIterator<A = unknown> extends ActionCursor<A> implements IterableIterator<A> {
  readonly #preparation: Preparation;
  readonly #invocations: readonly Invocation[];
  #position = 0;

  /** @internal */
  constructor(preparation: Preparation) {
    super();
    this.#preparation = preparation;
    this.#invocations = preparation.invocations();
  }

  /** Calls factories until one gives an action. The current action stays as it is. */
  hasNext(): boolean {
    while (this.drained) {
      let invocation = this.#invocations[this.#position++];
      if (!invocation) return false;
      if (invocation.binding.actionFactory.disposed) invocation = this.#preparation.successor(invocation);
      if (invocation) this.fill(invocation, invocation.create());
    }
    return true;
  }

  next(): IteratorResult<A, undefined> {
    return this.hasNext() ? this.take() : { done: true, value: undefined };
  }

  return(): IteratorResult<A, undefined> {
    this.#position = this.#invocations.length;
    this.fill(undefined, NO_ACTIONS);
    return { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }
}
