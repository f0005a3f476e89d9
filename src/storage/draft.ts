import type { Limits } from "../bundle/limits.js";
import { MortiseError } from "../errors/errors.js";
import type { Change, DataRecord, Entries, Write } from "./data.js";

/** What an entry takes beside its text, so that the limit also bounds their number. */
const ENTRY_OVERHEAD = 64;

/** Writes that are not committed yet, over the entries that are. Its maker has the lock. */
export class Draft implements Entries {
  record: DataRecord;
  readonly #base: Entries;
  readonly #limits: Limits;
  readonly #writes = new Map<string, Map<string, string | null>>();

  constructor(base: Entries, record: DataRecord, limits: Limits) {
    this.#base = base;
    this.record = record;
    this.#limits = limits;
  }

  get isEmpty(): boolean {
    return this.#writes.size === 0;
  }

  get change(): Change {
    const writes = [...this.#writes].flatMap(([scope, own]) => Array.from(own, (one): Write => [scope, ...one]));
    return { record: this.record, isWhole: false, writes };
  }

  async get(scope: string, key: string): Promise<string | undefined> {
    const own = this.#writes.get(scope)?.get(key);
    return own === undefined ? this.#base.get(scope, key) : (own ?? undefined);
  }

  async keys(scope: string, prefix: string): Promise<string[]> {
    const keys = new Set(await this.#base.keys(scope, prefix));
    for (const [key, text] of this.#writes.get(scope) ?? []) {
      if (text === null) keys.delete(key);
      else if (key.startsWith(prefix)) keys.add(key);
    }
    return [...keys];
  }

  async scopes(): Promise<string[]> {
    const scopes = new Set(await this.#base.scopes());
    for (const scope of this.#writes.keys()) {
      if ((await this.keys(scope, "")).length > 0) scopes.add(scope);
      else scopes.delete(scope);
    }
    return [...scopes];
  }

  /** `before` is what `get` gives now. What makes it no larger is taken also past the limit. */
  put([scope, key, text]: Write, before: string | undefined): void {
    if (text === (before ?? null)) return;
    const sizeOf = (value: string | null | undefined): number =>
      typeof value === "string" ? ENTRY_OVERHEAD + Buffer.byteLength(scope + key) + Buffer.byteLength(value) : 0;
    const size = this.record.size + sizeOf(text) - sizeOf(before);
    const { storageBytes } = this.#limits;
    if (size > storageBytes && size > this.record.size) {
      const reason = `With "${key}", the bundle would store more than ${storageBytes} bytes. Delete something, or raise limits.storageBytes.`;
      throw new MortiseError("LIMIT_EXCEEDED", reason);
    }
    this.record = { ...this.record, size };
    this.#writes.set(scope, (this.#writes.get(scope) ?? new Map()).set(key, text));
  }
}
