import { LONGEST_TIMEOUT, timeoutError } from "../../async/deadline.js";
import type { Bundle } from "../bundle.js";
import { noteOwner } from "../fault.js";
import { isolationHooks } from "../isolated.js";

/** What a timeout's message calls a call on an action. */
export const CALL = "The call";

/** Whose call it is. */
export interface Callee {
  readonly binding: { readonly timeout: number };
  readonly extension: { readonly id: string; readonly bundle?: Bundle };
  controller: AbortController | undefined;
}

/** Fires the callee's signal, and gives the error. */
export function expire(callee: Callee, method: string): Error {
  const { id, bundle } = callee.extension;
  const error = timeoutError(
    `${method} of "${id}"`,
    callee.binding.timeout,
    bundle && isolationHooks.isIsolated?.(bundle),
  );
  const controller = callee.controller ?? new AbortController();
  // A call that has hung may ask for its signal only later. A factory is given the same context again.
  callee.controller = method === CALL ? controller : undefined;
  if (bundle) noteOwner(error, bundle);
  controller.abort(error);
  if (bundle) isolationHooks.expired?.(bundle);
  return error;
}

/**
 * The deadlines of calls that are made one after another. A timer costs more than a call that waits for nothing, so a
 * call gets its own only if it is still pending when the event loop next turns.
 */
export class CallTimer {
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Whether `#timer` is the latest call's own. */
  #counting = false;
  #callee: Callee | undefined;
  #method = "";
  #reject: ((error: unknown) => void) | undefined;

  /** Settles as `promise` does, or rejects with `TIMEOUT`. */
  wait(promise: PromiseLike<unknown>, callee: Callee, method: string): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.watch(callee, method, reject);
      promise.then(resolve, reject);
    });
  }

  /** Calls `reject` at the deadline, unless another call is watched first or the timer is stopped. */
  watch(callee: Callee, method: string, reject: (error: unknown) => void): void {
    if (this.#counting) this.stop();
    this.#timer ??= setTimeout(() => this.#count(), 0);
    this.#callee = callee;
    this.#method = method;
    this.#reject = reject;
  }

  /** For when no further call follows at once. */
  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#counting = false;
  }

  #count(): void {
    const callee = this.#callee as Callee;
    this.#counting = true;
    this.#timer = setTimeout(
      () => this.#reject?.(expire(callee, this.#method)),
      Math.min(callee.binding.timeout, LONGEST_TIMEOUT),
    );
  }
}
