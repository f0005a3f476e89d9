import type { Ticket } from "../database/job-records.js";

/**
 * Finds the jobs whose heartbeat has stopped changing. It is timed here and never compared with the time of day, which
 * may step, or differ between machines.
 */
export class Silence {
  readonly #timeout: number;
  #seen = new Map<string, { readonly beat: string; readonly silent: number }>();
  #lookedAt = 0;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  /** Call it several times within the timeout, and only while agents are able to write their heartbeats. */
  among(taken: readonly Ticket[]): Ticket[] {
    const now = performance.now();
    // A long gap means that the database was away or this process stood still, and others may have fared the same.
    const passed = Math.min(now - this.#lookedAt, this.#timeout / 3);
    const before = this.#seen;
    this.#lookedAt = now;
    this.#seen = new Map();
    return taken.filter(({ id, delivery, heartbeat }) => {
      const [beat, last] = [`${delivery} ${heartbeat}`, before.get(id)];
      const silent = last?.beat === beat ? last.silent + passed : 0;
      this.#seen.set(id, { beat, silent });
      return silent >= this.#timeout;
    });
  }
}
