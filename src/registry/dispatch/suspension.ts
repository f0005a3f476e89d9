import type { FaultPhase } from "../fault.js";

const PAUSE = 30_000;

type Stage = "create" | "render" | "call";

/** Counts an extension's faults in a row, at a point that has `suspendAfter`. */
export class Suspension {
  readonly #limit: number;
  readonly #changed: () => void;
  #faults = 0;
  /** What last failed. Only getting as far without a fault shows that it works: listing an action is not calling it. */
  #failing: Stage = "create";
  #since = 0;

  /** `changed` hears when a suspension begins or ends. */
  constructor(limit: number, changed: () => void) {
    this.#limit = limit;
    this.#changed = changed;
  }

  /** When it is tried again. Undefined if it is not suspended. */
  get until(): Date | undefined {
    return this.#faults >= this.#limit ? new Date(this.#since + PAUSE) : undefined;
  }

  get isSkipped(): boolean {
    return this.#faults >= this.#limit && Math.abs(Date.now() - this.#since) < PAUSE;
  }

  /** Whether it may go ahead. After the pause, one use may do what failed. */
  admit(forCall = false): boolean {
    if (this.#faults < this.#limit) return true;
    if (this.isSkipped) return false;
    if (forCall || this.#failing !== "call") this.#since = Date.now();
    return true;
  }

  /** Whether this is the fault that suspends it. */
  fail(phase: FaultPhase): boolean {
    this.#failing = phase === "call" || phase === "render" ? phase : "create";
    this.#since = Date.now();
    if (++this.#faults !== this.#limit) return false;
    this.#changed();
    return true;
  }

  succeed(stage: Stage): void {
    if (stage !== "call" && stage !== this.#failing && this.#failing !== "create") return;
    const wasSuspended = this.#faults >= this.#limit;
    this.#faults = 0;
    this.#failing = "create";
    if (wasSuspended) this.#changed();
  }
}
