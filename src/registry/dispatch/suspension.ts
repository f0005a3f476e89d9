import type { FaultPhase } from "../fault.js";

const PAUSE = 30_000;

/** Counts an extension's faults in a row, at a point that has `suspendAfter`. */
export class Suspension {
  readonly #limit: number;
  readonly #changed: () => void;
  #faults = 0;
  /** Its actions are what fails, so making them without a fault proves nothing. */
  #failsWhenUsed = false;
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

  /** Whether it may go ahead. After the pause, one use may. */
  admit(): boolean {
    if (this.#faults < this.#limit) return true;
    if (this.isSkipped) return false;
    this.#since = Date.now();
    return true;
  }

  /** Whether this is the fault that suspends it. */
  fail(phase: FaultPhase): boolean {
    this.#failsWhenUsed = phase === "call" || phase === "render";
    this.#since = Date.now();
    if (++this.#faults !== this.#limit) return false;
    this.#changed();
    return true;
  }

  created(): void {
    if (!this.#failsWhenUsed) this.succeed();
  }

  succeed(): void {
    const wasSuspended = this.#faults >= this.#limit;
    this.#faults = 0;
    this.#failsWhenUsed = false;
    if (wasSuspended) this.#changed();
  }
}
