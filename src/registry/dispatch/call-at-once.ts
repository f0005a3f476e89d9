import { isPromise, LONGEST_TIMEOUT } from "../../async/deadline.js";
import type { AsyncCursor } from "./async-cursor.js";
import type { CallFunction } from "./call-methods.js";
import { CALL, expire } from "./call-timer.js";
import { Invocation } from "./invocation.js";

const PENDING = Symbol("pending");
const FAULTED = Symbol("faulted");

/** Starts a call on every action at once. A refusal, or a fault that throws, rejects at once; the other calls run on. */
export function callAtOnce(cursor: AsyncCursor, fn: CallFunction): Promise<unknown[]> {
  return new Promise((resolve, reject) => new Parallel(cursor, fn, resolve, reject).gather(undefined));
}

class Parallel {
  readonly #cursor: AsyncCursor;
  readonly #fn: CallFunction;
  readonly #resolve: (results: unknown[]) => void;
  readonly #reject: (error: unknown) => void;
  readonly #calls: Invocation[] = [];
  readonly #actions: unknown[] = [];
  readonly #results: unknown[] = [];
  readonly #timers: ReturnType<typeof setTimeout>[] = [];
  /** One more until all have been started. */
  #pending = 1;
  #faults = 0;

  constructor(
    cursor: AsyncCursor,
    fn: CallFunction,
    resolve: (results: unknown[]) => void,
    reject: (error: unknown) => void,
  ) {
    this.#cursor = cursor;
    this.#fn = fn;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  /** First all the actions, so that no factory comes between two starts. */
  gather(known: boolean | undefined): void {
    const cursor = this.#cursor;
    try {
      for (let more = known ?? cursor.advance(); more !== false; more = cursor.advance()) {
        if (more !== true) {
          more.then(
            (answer) => this.gather(answer),
            (error: unknown) => this.#abandon(error),
          );
          return;
        }
        cursor.binding.calls.begin();
        this.#calls.push(new Invocation(cursor.binding, cursor.client));
        this.#actions.push(cursor.action);
        this.#results.push(PENDING);
      }
    } catch (error) {
      this.#abandon(error);
      return;
    }
    cursor.end();
    this.#pending += this.#calls.length;
    for (let index = 0; index < this.#calls.length; index++) this.#start(index);
    // As in `CallTimer`, only what is still pending when the event loop turns gets a deadline of its own.
    if (this.#pending > 1) this.#timers.push(setTimeout(() => this.#setDeadlines(), 0));
    this.#countDown();
  }

  #start(index: number): void {
    const [call, fn] = [this.#calls[index] as Invocation, this.#fn];
    let result: unknown;
    try {
      call.startClock();
      result = fn(this.#actions[index], call);
      if (isPromise(result)) {
        Promise.resolve(result).then(
          (value) => this.#succeed(index, value),
          (error: unknown) => this.#fail(index, error),
        );
        return;
      }
    } catch (error) {
      this.#fail(index, error);
      return;
    }
    this.#succeed(index, result);
  }

  #succeed(index: number, value: unknown): void {
    if (this.#results[index] !== PENDING) return;
    const call = this.#calls[index] as Invocation;
    try {
      if (call.binding.checksResults) call.binding.accept(value, false);
    } catch (error) {
      this.#fail(index, error);
      return;
    }
    this.#results[index] = value;
    call.endCall();
    this.#countDown();
  }

  #fail(index: number, error: unknown): void {
    if (this.#results[index] !== PENDING) return;
    const call = this.#calls[index] as Invocation;
    this.#results[index] = FAULTED;
    this.#faults++;
    call.endCall();
    try {
      call.failCall(error, this.#actions[index]);
    } catch (thrown) {
      this.#reject(thrown);
    }
    this.#countDown();
  }

  #setDeadlines(): void {
    for (const [index, call] of this.#calls.entries()) {
      if (this.#results[index] !== PENDING) continue;
      const timeOut = (): unknown => this.#results[index] === PENDING && this.#fail(index, expire(call, CALL));
      this.#timers.push(setTimeout(timeOut, Math.min(call.binding.timeout, LONGEST_TIMEOUT)));
    }
  }

  #countDown(): void {
    if (--this.#pending > 0) return;
    for (const timer of this.#timers) clearTimeout(timer);
    this.#resolve(this.#faults === 0 ? this.#results : this.#results.filter((result) => result !== FAULTED));
  }

  /** Before any call has started. */
  #abandon(error: unknown): void {
    for (const call of this.#calls) call.endCall();
    this.#cursor.end();
    this.#reject(error);
  }
}
