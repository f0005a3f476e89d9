import { MortiseError } from "../errors/errors.js";

/** The longest delay that a timer can hold. */
export const LONGEST_TIMEOUT = 2 ** 31 - 1;

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Settles as `result` does, or rejects with `TIMEOUT`. `what` names the culprit. */
export function withDeadline<T>(result: T | PromiseLike<T>, milliseconds: number, what: string): Promise<T> {
  if (!isPromise(result)) return Promise.resolve(result);
  return new Promise<T>((resolve, reject) => {
    const timer = setTimeout(() => reject(timeoutError(what, milliseconds)), Math.min(milliseconds, LONGEST_TIMEOUT));
    Promise.resolve(result as PromiseLike<T>).then(
      (value) => {
        clearTimeout(timer);
        resolve(value);
      },
      (error: unknown) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}

/** `mayLoop` is for code on another thread, whose loop does not hold up the timer. */
export function timeoutError(what: string, milliseconds: number, mayLoop = false): MortiseError {
  const question = mayLoop ? "Does it loop, or does its promise never settle?" : "Does its promise ever settle?";
  return new MortiseError("TIMEOUT", `${what} did not finish in ${milliseconds} ms. ${question}`);
}

/** Throws `UNEXPECTED_PROMISE` for a promise, and passes anything else through. */
export function refusePromise<T>(
  result: T,
  method: string,
  fix = "Make it synchronous, or have the host call this point with useAsync.",
): T {
  if (!isPromise(result)) return result;
  // Nobody will await it, and an unhandled rejection would end the process.
  result.then(undefined, () => {});
  throw new MortiseError("UNEXPECTED_PROMISE", `${method} returned a promise. ${fix}`);
}

export const BE_SYNCHRONOUS = "Make it synchronous.";
