import { ActionCursor } from "./action-cursor.js";
import { AsyncRun } from "./async-run.js";
import { NO_ACTIONS } from "./invocation.js";
import type { Preparation } from "./preparation.js";

/** An `ActionIterator` that awaits each factory. The factories it began with are not disposed while it runs. */
export class AsyncActionIterator<A = unknown> extends ActionCursor<A> implements AsyncIterableIterator<A> {
  readonly #preparation: Preparation;
  #run: AsyncRun | undefined;
  #ended = false;
  /** Calls that overlap take turns, as they do on a generator. */
  #turn: Promise<unknown> = Promise.resolve();

  /** @internal */
  constructor(preparation: Preparation) {
    super();
    this.#preparation = preparation;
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
      this.#end();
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
    try {
      if (!this.#run && !this.#ended) {
        this.#run = new AsyncRun(this.#preparation);
        await this.#run.prepare();
      }
      while (this.drained) {
        const invocation = await this.#run?.next();
        if (!invocation) return this.#end();
        this.fill(invocation, await invocation.createAsync((this.#run as AsyncRun).timer));
      }
      return true;
    } catch (error) {
      this.#end();
      throw error;
    } finally {
      this.#run?.timer.stop();
    }
  }

  #end(): false {
    this.#ended = true;
    this.#run?.end();
    return false;
  }
}
