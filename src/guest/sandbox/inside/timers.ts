import { wakeIn } from "./natives.js";
import { runCallback } from "./uncaught.js";

const LONGEST_DELAY = 2 ** 31 - 1;
const now = performance.now.bind(performance);
const enqueue = globalThis.queueMicrotask;

/** The next to run is the last. */
const queue: Timeout[] = [];
const byNumber = new Map<number, Timeout>();
let lastNumber = 0;

/** It serves as a browser's number, and has the methods of Node's. */
class Timeout {
  readonly #number = ++lastNumber;
  readonly #callback: () => unknown;
  readonly #delay: number;
  readonly #repeats: boolean;
  #dueAt = 0;
  #hasRef = true;
  #isClosed = false;

  constructor(callback: unknown, given: unknown[], delay: number, repeats: boolean) {
    if (typeof callback !== "function") throw new TypeError("A timer's first argument must be a function.");
    this.#callback = () => callback.apply(this, given);
    this.#delay = delay;
    this.#repeats = repeats;
    this.refresh();
  }

  static runNext(): void {
    const timer = queue.at(-1);
    if (timer && timer.#dueAt <= now()) {
      timer.#leave();
      if (timer.#repeats) timer.refresh();
      runCallback(timer.#callback);
    }
    const next = queue.at(-1);
    wakeIn(next && Math.max(0, next.#dueAt - now()));
  }

  refresh(): this {
    if (this.#isClosed) return this;
    this.#leave();
    this.#dueAt = now() + this.#delay;
    let [low, high] = [0, queue.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((queue[middle] as Timeout).#dueAt > this.#dueAt) low = middle + 1;
      else high = middle;
    }
    queue.splice(low, 0, this);
    byNumber.set(this.#number, this);
    if (low === queue.length - 1) wakeIn(this.#delay);
    return this;
  }

  close(): this {
    this.#isClosed = true;
    this.#leave();
    return this;
  }

  ref(): this {
    this.#hasRef = true;
    return this;
  }

  unref(): this {
    this.#hasRef = false;
    return this;
  }

  hasRef(): boolean {
    return this.#hasRef;
  }

  [Symbol.toPrimitive](): number {
    return this.#number;
  }

  #leave(): void {
    if (byNumber.delete(this.#number)) queue.splice(queue.lastIndexOf(this), 1);
  }
}

function delayOf(given: unknown): number {
  const delay = Number(given);
  return delay >= 1 && delay <= LONGEST_DELAY ? delay : 1;
}

function clear(timer: unknown): void {
  (timer instanceof Timeout ? timer : byNumber.get(Number(timer)))?.close();
}

export function runTimer(): void {
  Timeout.runNext();
}

export const TIMERS = {
  setTimeout: (run: unknown, delay?: unknown, ...given: unknown[]) => new Timeout(run, given, delayOf(delay), false),
  setInterval: (run: unknown, delay?: unknown, ...given: unknown[]) => new Timeout(run, given, delayOf(delay), true),
  setImmediate: (run: unknown, ...given: unknown[]) => new Timeout(run, given, 0, false),
  clearTimeout: clear,
  clearInterval: clear,
  clearImmediate: clear,
  queueMicrotask(run: unknown): void {
    if (typeof run !== "function") throw new TypeError("queueMicrotask needs a function.");
    enqueue(() => runCallback(() => run()));
  },
};
