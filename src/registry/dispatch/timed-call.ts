import { isPromise, LONGEST_TIMEOUT } from "../../async/deadline.js";
import type { Binding } from "./binding.js";
import { CALL, expire } from "./call-timer.js";
import { Invocation } from "./invocation.js";

/** One call with a timer of its own, which can be paused. It reports no fault. */
export class TimedCall {
  readonly context: Invocation;
  #left: number;
  /** When the clock was last started or paused. */
  #since = 0;
  #paused = 0;
  #state: "idle" | "running" | "paused" = "idle";
  #timer: ReturnType<typeof setTimeout> | undefined;
  #reject: ((error: unknown) => void) | undefined;

  constructor(binding: Binding, client: unknown) {
    this.context = new Invocation(binding, client);
    this.#left = binding.timeout;
  }

  /** Settles as `work` does, or rejects with `TIMEOUT`. */
  async run<T>(work: (context: Invocation) => T | PromiseLike<T>): Promise<T> {
    this.context.beginCall();
    this.#enter("running");
    try {
      const result = work(this.context);
      if (!isPromise(result)) return result;
      return await new Promise<T>((resolve, reject) => {
        this.#reject = reject;
        if (this.#state === "running") this.#arm();
        (result as PromiseLike<T>).then(resolve, reject);
      });
    } finally {
      this.#enter("idle");
      this.context.endCall(this.#paused);
    }
  }

  pause(): void {
    if (this.#state === "running") this.#enter("paused");
  }

  resume(): void {
    if (this.#state !== "paused") return;
    this.#enter("running");
    if (this.#reject) this.#arm();
  }

  #enter(state: "idle" | "running" | "paused"): void {
    const now = performance.now();
    clearTimeout(this.#timer);
    if (this.#state === "running") this.#left -= now - this.#since;
    if (this.#state === "paused") this.#paused += now - this.#since;
    [this.#state, this.#since] = [state, now];
  }

  #arm(): void {
    const left = Math.min(Math.max(0, this.#left), LONGEST_TIMEOUT);
    this.#timer = setTimeout(() => this.#reject?.(expire(this.context, CALL)), left);
  }
}
