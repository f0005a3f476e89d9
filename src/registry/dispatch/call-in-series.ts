import { isPromise } from "../../async/deadline.js";
import type { AsyncCursor } from "./async-cursor.js";
import type { Method } from "./call-methods.js";
import { CALL } from "./call-timer.js";
import { Invocation } from "./invocation.js";

/** Calls each action in turn, awaiting it up to its deadline, until `method` has its result. */
export function callInSeries(cursor: AsyncCursor, method: Method): Promise<unknown> {
  return new Promise((resolve, reject) => new Series(cursor, method, resolve, reject).proceed(undefined));
}

/** Callbacks, because a promise of its own for each call's deadline would double what a call costs. */
class Series {
  readonly #cursor: AsyncCursor;
  readonly #method: Method;
  readonly #resolve: (result: unknown) => void;
  readonly #reject: (error: unknown) => void;
  #call!: Invocation;
  #listeners = this.#listen();

  constructor(
    cursor: AsyncCursor,
    method: Method,
    resolve: (result: unknown) => void,
    reject: (error: unknown) => void,
  ) {
    this.#cursor = cursor;
    this.#method = method;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  /** Goes on until something has to be awaited. `known` is whether the cursor is at an action, if it has been asked. */
  proceed(known: boolean | undefined): void {
    const cursor = this.#cursor;
    try {
      for (let more = known ?? cursor.advance(); more !== false; more = cursor.advance()) {
        if (more !== true) {
          more.then(
            (answer) => this.proceed(answer),
            (error: unknown) => this.#abandon(error),
          );
          return;
        }
        const call = new Invocation(cursor.binding, cursor.client);
        this.#call = call;
        call.beginCall();
        let result: unknown;
        try {
          result = this.#method.invoke(cursor.action, call);
          if (isPromise(result)) {
            const { onValue, onError, onTimeout } = this.#listeners;
            Promise.resolve(result).then(onValue, onError);
            cursor.timer.watch(call, CALL, onTimeout);
            return;
          }
        } catch (error) {
          this.#settle(error, true);
          continue;
        }
        if (this.#settle(result, false)) break;
      }
      cursor.end();
      this.#resolve(this.#method.result);
    } catch (error) {
      this.#abandon(error);
    }
  }

  /** Ends the current call. Says whether the method has its result. */
  #settle(outcome: unknown, failed: boolean): boolean {
    const call = this.#call;
    let error = outcome;
    try {
      if (!failed) return this.#method.take(outcome, call.binding);
    } catch (thrown) {
      error = thrown;
    } finally {
      call.endCall();
    }
    call.failCall(error, this.#cursor.action);
    return false;
  }

  #resume(outcome: unknown, failed: boolean): void {
    try {
      this.proceed(this.#settle(outcome, failed) ? false : undefined);
    } catch (error) {
      this.#abandon(error);
    }
  }

  #abandon(error: unknown): void {
    this.#cursor.end();
    this.#reject(error);
  }

  /** They serve every call until one times out. That one keeps them, so that its late answer counts for nothing. */
  #listen(): Record<"onValue" | "onError" | "onTimeout", (outcome: unknown) => void> {
    let current = true;
    return {
      onValue: (value) => current && this.#resume(value, false),
      onError: (error) => current && this.#resume(error, true),
      onTimeout: (error) => {
        current = false;
        this.#listeners = this.#listen();
        this.#resume(error, true);
      },
    };
  }
}
