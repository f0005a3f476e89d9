import { MortiseError } from "./errors.js";

/** The longest delay that a timer can hold. */
export const LONGEST_TIMEOUT = 2 ** 31 - 1;

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Settles as `result` does, or rejects with `TIMEOUT`. `what` names the culprit. */
export function withDeadline<T>(result: T | PromiseLike<T>, milliseconds: number, what: string): Promise<T> {
  if (!isPromise(result)) return Promise.resolve(result);
  return new Promise<T>((resolve, reject) => {
    const expire = (): void =>
      reject(
        new MortiseError("TIMEOUT", `${what} did not finish in ${milliseconds} ms. Does its promise ever settle?`),
      );
    const timer = setTimeout(expire, Math.min(milliseconds, LONGEST_TIMEOUT));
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
