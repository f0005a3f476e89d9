import type { Limits } from "../../../bundle/limits.js";
import { MortiseError } from "../../../errors/errors.js";
import { collectGarbage } from "../../../system/collect-garbage.js";
import type { Guard } from "../protocol/codec.js";
import { type Frame, MOST_FRAME_BYTES } from "../protocol/frame.js";
import { weightOf } from "../protocol/weight.js";
import type { Ending } from "./link.js";

/** About what the host needs for a handle, a promise or a signal. */
const HANDLE_BYTES = 512;
const LEAST_HANDLES = 100_000;
/** What the host has dropped stays in the sandbox until V8 collects, and QuickJS pauses the longer the more it has. */
const HANDLES_TO_COLLECT = 10_000;

/** What is lighter is left to the count of handles. */
const LIGHT = 1024;

/** They stay for as long as their extension does. */
const MOST_ATTRIBUTE_BYTES = 16 * 2 ** 20;

/** V8 never frees one that `Symbol.for` has made. */
const MOST_SYMBOLS = 1000;
const LONGEST_SYMBOL = 1000;

/** Of log lines and faults, which the host's logger may have to buffer. */
const LOG_BURST_BYTES = 2 ** 21;
const LOG_BYTES_PER_MILLISECOND = 200;

/** Bounds what one guest that is not trusted can make the host keep and do, over all of its starts. */
export class Allowance implements Guard {
  readonly #limits: Limits;
  readonly #symbols = new Set<string>();
  readonly #attributes = { bytes: 0, byOwner: new WeakMap<object, Map<unknown, number>>() };
  readonly #collected = new FinalizationRegistry<number>((weight) => this.#release(weight));
  /** In bytes: what is kept for it, and the call that is being served. */
  #kept = 0;
  #serving = 0;
  /** How deep the host is in calls to it and from it, and what it has cost since the host was last in none. */
  #depth = 0;
  #heard = 0;
  #waited = 0;
  #collectAt = 0;
  /** Since the last collection. */
  #fewestHandles = 0;
  readonly #log = { room: LOG_BURST_BYTES, at: 0, isDropping: false };

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  enter(): void {
    if (this.#depth++ === 0) this.#heard = this.#waited = 0;
  }

  leave(): void {
    this.#depth--;
  }

  /** For each frame, with the number of handles, promises and signals. Gives why the guest must end, if it must. */
  hear(frame: Frame, handles: number): Ending | undefined {
    const { isolatedMemory } = this.#limits;
    const mostHandles = Math.max(LEAST_HANDLES, Math.floor(isolatedMemory / HANDLE_BYTES));
    // V8 frees no handle that was made in a synchronous call before that has returned.
    const mostHeard = Math.max(isolatedMemory, 8 * MOST_FRAME_BYTES);
    this.#heard += weightOf(frame);
    this.#fewestHandles = Math.min(this.#fewestHandles, handles);
    if (handles > this.#fewestHandles + HANDLES_TO_COLLECT && this.#collectSoon()) this.#fewestHandles = handles;
    if (handles > mostHandles) {
      const detail = `it had the host keep more than ${mostHandles} functions, objects and promises (limits.isolatedMemory)`;
      return { cause: "memory", detail };
    }
    if (this.#heard <= mostHeard) return undefined;
    return { cause: "memory", detail: `it sent more than ${mostHeard} bytes in one call (limits.isolatedMemory)` };
  }

  /** Whether the calls that it has led the host to make, such as to an iterator without an end, have taken too long. */
  isOverdue(waited: number): boolean {
    if (this.#depth > 1) this.#waited += waited;
    return this.#waited > Math.max(this.#limits.callTimeout, this.#limits.syncCallTimeout);
  }

  serve(frame: Frame, perform: () => unknown): unknown {
    const [outer, weight] = [this.#serving, weightOf(frame)];
    const { isolatedMemory } = this.#limits;
    if (weight > LIGHT && this.#kept > 0 && this.#kept + weight > isolatedMemory) {
      this.#collectSoon();
      const reason = `The host keeps at most ${isolatedMemory} bytes for a sandbox's calls. Await them before making more, or raise limits.isolatedMemory.`;
      throw new MortiseError("LIMIT_EXCEEDED", reason);
    }
    this.#serving = weight;
    try {
      const result = perform();
      if (result instanceof Promise && weight > LIGHT) this.#keepUntilSettled(result, weight);
      return result;
    } finally {
      this.#serving = outer;
    }
  }

  /** For an argument of the call that is being served, which the host keeps for as long as the guest likes. */
  keep(value: unknown): void {
    if (this.#serving <= LIGHT || value === undefined) return;
    if (Object(value) !== value) throw new MortiseError("LIMIT_EXCEEDED", "Put so long a text in an object.");
    this.#kept += this.#serving;
    this.#collected.register(value as object, this.#serving);
    if (this.#kept > this.#limits.isolatedMemory / 2) this.#collectSoon();
  }

  /** For the call that is being served, which sets one. */
  keepAttribute(owner: object, name: unknown): void {
    const attributes = this.#attributes;
    const weights = attributes.byOwner.get(owner) ?? new Map<unknown, number>();
    const bytes = attributes.bytes - (weights.get(name) ?? 0) + this.#serving;
    if (bytes > MOST_ATTRIBUTE_BYTES) {
      const reason = `A sandbox's attributes can have ${MOST_ATTRIBUTE_BYTES / 2 ** 20} MiB in all. Keep the rest in a variable.`;
      throw new MortiseError("LIMIT_EXCEEDED", reason);
    }
    attributes.bytes = bytes;
    attributes.byOwner.set(owner, weights.set(name, this.#serving));
  }

  /** For the call that is being served, which writes to the log. `warn` is called when it begins to say no. */
  mayLog(warn: () => void): boolean {
    const [log, now] = [this.#log, performance.now()];
    log.room = Math.min(LOG_BURST_BYTES, log.room + (now - log.at) * LOG_BYTES_PER_MILLISECOND);
    log.at = now;
    if (log.room >= this.#serving) {
      log.isDropping &&= log.room < LOG_BURST_BYTES;
      log.room -= this.#serving;
      return true;
    }
    if (!log.isDropping) warn();
    log.isDropping = true;
    return false;
  }

  admitSymbol(key: string): void {
    if (this.#symbols.has(key)) return;
    if (key.length > LONGEST_SYMBOL || this.#symbols.size >= MOST_SYMBOLS) {
      const reason = `A sandbox can pass ${MOST_SYMBOLS} symbols, of up to ${LONGEST_SYMBOL} characters. Use strings.`;
      throw new MortiseError("LIMIT_EXCEEDED", reason);
    }
    this.#symbols.add(key);
  }

  #keepUntilSettled(promise: Promise<unknown>, weight: number): void {
    const token = {};
    const release = (): void => void (this.#collected.unregister(token) && this.#release(weight));
    this.#kept += weight;
    this.#collected.register(promise, weight, token);
    promise.then(release, release);
  }

  #release(weight: number): void {
    this.#kept -= weight;
  }

  /** Much of what counts may be garbage. Collecting gets a tenth of the host's time at most, so this may say no. */
  #collectSoon(): boolean {
    if (performance.now() < this.#collectAt) return false;
    this.#collectAt = Number.POSITIVE_INFINITY;
    setImmediate(() => {
      const start = performance.now();
      collectGarbage();
      this.#collectAt = start + 10 * (performance.now() - start);
    }).unref();
    return true;
  }
}
