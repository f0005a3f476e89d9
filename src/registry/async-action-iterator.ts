import { ActionCursor } from "./action-cursor.js";
import { type Invocation, NO_ACTIONS } from "./invocation.js";
import type { Preparation } from "./preparation.js";

/** An `ActionIterator` that awaits each factory. The factories it began with are not disposed while it runs. */
export class AsyncActionIterator<A = unknown> extends ActionCursor<A> implements AsyncIterableIterator<A> {
  readonly #batches: AsyncGenerator<readonly [Invocation, readonly unknown[]], void>;
  /** Calls that overlap take turns, as they do on a generator. */
  #turn: Promise<unknown> = Promise.resolve();

  /** @internal */
  constructor(preparation: Preparation) {
    super();
    this.#batches = batches(preparation);
  }

  hasNext(): Promise<boolean> {
    return this.#inTurn(() => this.#advance());
  }

  next(): Promise<IteratorResult<A, undefined>> {
    return this.#inTurn(async () => ((await this.#advance()) ? this.take() : { done: true, value: undefined }));
  }

  return(): Promise<IteratorResult<A, undefined>> {
    return this.#inTurn(async () => {
      this.fill(undefined, NO_ACTIONS);
      await this.#batches.return();
      return { done: true, value: undefined };
    });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(step, step);
    this.#turn = result;
    return result;
  }

  async #advance(): Promise<boolean> {
    while (this.drained) {
      const { done, value } = await this.#batches.next();
      if (done) return false;
      this.fill(...value);
    }
    return true;
  }
}

/** Each extension that takes part, with its actions. */
export async function* batches(
  preparation: Preparation,
): AsyncGenerator<readonly [Invocation, readonly unknown[]], void> {
  const { attachments } = preparation.plan();
  for (const { actionFactory, rendererFactory } of attachments) {
    actionFactory.iterations.begin();
    rendererFactory?.iterations.begin();
  }
  try {
    for (const planned of await preparation.invocationsAsync()) {
      const invocation = planned.attachment.actionFactory.disposed
        ? await preparation.successorAsync(planned)
        : planned;
      if (invocation) yield [invocation, await invocation.createAsync()];
    }
  } finally {
    for (const { actionFactory, rendererFactory } of attachments) {
      actionFactory.iterations.end();
      rendererFactory?.iterations.end();
    }
  }
}
