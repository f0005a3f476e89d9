import timers, { type TimerOptions } from "node:timers";
import timerPromises from "node:timers/promises";
import { promisify } from "node:util";
import { enterTimer, type Suspect } from "./blame.js";

type Callback = (this: unknown, ...given: unknown[]) => unknown;
type Start = (callback: Callback, ...given: unknown[]) => object;

/** The timer functions that one version's modules are given. They tell whose an error is, and can all be cleared. */
export class Timers {
  readonly setTimeout = this.#wrap("setTimeout");
  readonly setInterval = this.#wrap("setInterval");
  readonly setImmediate = this.#wrap("setImmediate");
  /** Whether one that is due at once has been set, since this was last made false. */
  hasImminent = false;
  readonly #suspect: Suspect;
  readonly #onError: (thrown: unknown) => void;
  /** With some that have ended. Those are dropped whenever it has doubled. */
  readonly #started = new Map<object, "clearTimeout" | "clearImmediate">();
  #pruneAt = 16;
  /** Each with its caller's own signal. */
  readonly #waits = new Map<AbortController, AbortSignal | undefined>();
  #cleared = false;
  #modules: Record<string, object> | undefined;

  constructor(suspect: Suspect, onError: (thrown: unknown) => void) {
    this.#suspect = suspect;
    this.#onError = onError;
  }

  /** What stands in for `node:timers` or `node:timers/promises`. Undefined for any other name. */
  module(name: string): object | undefined {
    if (!name.startsWith("node:timers")) return undefined;
    if (!this.#modules) {
      const { setTimeout, setInterval, setImmediate } = this;
      const promises = { ...timerPromises, setTimeout: this.#sleep.bind(this), setInterval: this.#ticks.bind(this) };
      this.#modules = {
        "node:timers": { ...timers, setTimeout, setInterval, setImmediate, promises },
        "node:timers/promises": promises,
      };
    }
    return this.#modules[name];
  }

  /** Gives how many were running. No timeout or interval can be set afterwards. */
  clear(): number {
    this.#cleared = true;
    this.#prune();
    const waits = [...this.#waits.values()].filter((signal) => !signal?.aborted);
    const count = [...this.#started.values()].filter((clear) => clear === "clearTimeout").length + waits.length;
    for (const [timer, clear] of this.#started) globalThis[clear](timer as never);
    for (const wait of this.#waits.keys()) wait.abort();
    this.#started.clear();
    return count;
  }

  #wrap(name: "setTimeout" | "setInterval" | "setImmediate"): Start {
    const owner = this;
    const start: Start = (callback, ...given) => {
      // Looked up each time, so that a test's fake timers are used.
      const native = globalThis[name] as Start;
      if (typeof callback !== "function") return native(callback, ...given);
      const timer = native(
        function (...values) {
          // One that had ended and was forgotten may have been started again by `refresh()`.
          if (owner.#cleared && name !== "setImmediate") return;
          const before = enterTimer(owner.#suspect);
          try {
            const result = callback.apply(this, values);
            if (result instanceof Promise) result.catch(owner.#onError);
          } catch (error) {
            owner.#onError(error);
          } finally {
            enterTimer(before);
          }
        },
        ...given,
      );
      if (name !== "setImmediate" && !(Number(given[0]) > 1)) this.hasImminent = true;
      if (this.#cleared && name !== "setImmediate") clearTimeout(timer as NodeJS.Timeout);
      if (this.#started.size >= this.#pruneAt) this.#prune();
      if (!this.#cleared) this.#started.set(timer, name === "setImmediate" ? "clearImmediate" : "clearTimeout");
      return timer;
    };
    const promised =
      name === "setTimeout" ? this.#sleep.bind(this) : name === "setImmediate" ? timerPromises.setImmediate : undefined;
    return Object.defineProperties(start, { name: { value: name }, [promisify.custom]: { value: promised } });
  }

  #prune(): void {
    // Node has no public way to ask whether a timer has ended.
    for (const timer of this.#started.keys())
      if ((timer as { _destroyed?: boolean })._destroyed !== false) this.#started.delete(timer);
    this.#pruneAt = 16 + 2 * this.#started.size;
  }

  async #sleep(delay?: number, value?: unknown, options: TimerOptions = {}): Promise<unknown> {
    const [wait, signal] = this.#beginWait(options);
    try {
      return await timerPromises.setTimeout(delay, value, { ...options, signal });
    } catch (error) {
      return unlessCleared(error, wait, options);
    } finally {
      this.#waits.delete(wait);
    }
  }

  async *#ticks(delay?: number, value?: unknown, options: TimerOptions = {}): AsyncGenerator<unknown, void> {
    const [wait, signal] = this.#beginWait(options);
    try {
      yield* timerPromises.setInterval(delay, value, { ...options, signal });
    } catch (error) {
      await unlessCleared(error, wait, options);
    } finally {
      this.#waits.delete(wait);
    }
  }

  #beginWait({ signal }: TimerOptions): [AbortController, AbortSignal] {
    const wait = new AbortController();
    if (this.#cleared) wait.abort();
    this.#waits.set(wait, signal);
    return [wait, signal ? AbortSignal.any([signal, wait.signal]) : wait.signal];
  }
}

/** A wait that is cleared never ends, as a callback is never called. */
function unlessCleared(error: unknown, wait: AbortController, { signal }: TimerOptions): Promise<never> {
  if (!wait.signal.aborted || signal?.aborted) throw error;
  return new Promise(() => {});
}
