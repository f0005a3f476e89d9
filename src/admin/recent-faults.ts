import type { z } from "zod";
import { messageOf } from "../errors/errors.js";
import type { Fault } from "../registry/fault.js";
import type { fault } from "./schemas.js";

export type FaultRecord = z.output<typeof fault>;

const KEPT = 100;
const LONGEST_TEXT = 4000;

/** Text only, so that no record keeps an unloaded bundle in memory. A repeat is counted, not added. */
export class RecentFaults {
  readonly #records = new Map<string, FaultRecord>();

  /** The latest first. */
  get all(): FaultRecord[] {
    return [...this.#records.values()].reverse();
  }

  add({ pointId, extensionId, bundleId, phase, error }: Fault): void {
    const message = messageOf(error).slice(0, LONGEST_TEXT);
    const key = JSON.stringify([extensionId, bundleId, phase, message]);
    const { count = 0, stack = withoutOwnFrames(String(error.stack)).slice(0, LONGEST_TEXT) } =
      this.#records.get(key) ?? {};
    this.#records.delete(key);
    this.#records.set(key, {
      time: new Date().toISOString(),
      count: count + 1,
      pointId,
      extensionId,
      bundleId,
      phase,
      message,
      stack,
    });
    const [oldest = ""] = this.#records.keys();
    if (this.#records.size > KEPT) this.#records.delete(oldest);
  }
}

/** They are the same for every fault, and say nothing of its cause. */
function withoutOwnFrames(stack: string): string {
  const own = new URL("..", import.meta.url).href;
  return stack
    .split("\n")
    .filter((line) => !(/^\s+at /.test(line) && line.includes(own)))
    .join("\n");
}
