import type { Readable } from "./inspect.js";

/** From the least to the most. */
export const ISOLATION_LEVELS = ["none", "process", "sandbox"] as const;

/** Where a bundle's code runs: in the host's process, in a child process of its own, or in a sandbox. */
export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

/** What a host knows of a bundle before it runs any of its code. A bundle chooses its own id, but not its signer. */
export interface IsolationSubject {
  readonly id: string;
  /** The key that it is validly signed with, as the 43 characters that `mortise keygen` prints. */
  readonly signer: string | undefined;
}

/** One level for all bundles, or a function that gives each its own. */
export type IsolationOption = IsolationLevel | ((bundle: IsolationSubject) => IsolationLevel);

export function isIsolationLevel(value: unknown): value is IsolationLevel {
  return ISOLATION_LEVELS.includes(value as IsolationLevel);
}

export function stricter(a: IsolationLevel, b: IsolationLevel): IsolationLevel {
  return ISOLATION_LEVELS.indexOf(a) < ISOLATION_LEVELS.indexOf(b) ? b : a;
}

export function signerOf({ signature }: Pick<Readable, "signature">): string | undefined {
  return signature?.valid ? signature.key : undefined;
}
