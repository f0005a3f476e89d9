import { LONGEST_TIMEOUT, timeoutError } from "../../async/deadline.js";

/**
 * The deadlines of calls that are made one after another. A timer costs more than a call that waits for nothing, so a
 * call gets its own only if it is still pending when the event loop next turns.
 */
export class CallTimer {
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Whether `#timer` is the latest call's own. */
  #counting = false;
  #reject: ((error: unknown) => void) | undefined;
  #milliseconds = 0;
  #method = "";
  #extensionId = "";

  /** Settles as `promise` does, or rejects with `TIMEOUT`. */
  wait(promise: PromiseLike<unknown>, milliseconds: number, method: string, extensionId: string): Promise<unknown> {
    if (this.#counting) this.stop();
    this.#timer ??= setTimeout(() => this.#count(), 0);
    this.#milliseconds = milliseconds;
    this.#method = method;
    this.#extensionId = extensionId;
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      promise.then(resolve, reject);
    });
  }

  /** For when no further call follows at once. */
  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#counting = false;
  }

  #count(): void {
    const expire = (): void =>
      this.#reject?.(timeoutError(`${this.#method} of "${this.#extensionId}"`, this.#milliseconds));
    this.#counting = true;
    this.#timer = setTimeout(expire, Math.min(this.#milliseconds, LONGEST_TIMEOUT));
  }
}
