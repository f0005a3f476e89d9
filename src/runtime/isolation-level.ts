/** From the least to the most. */
export const ISOLATION_LEVELS = ["none", "process", "sandbox"] as const;

/** Where a bundle's code runs: in the host's process, in a child process of its own, or in a sandbox. */
export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

/** How an isolated bundle's runtime is doing. */
export interface RuntimeStatus {
  /** It is started at the first use. */
  readonly running: boolean;
  /** How often it has been started again since this version was loaded. */
  readonly restarts: number;
  /** In bytes, while it runs. */
  readonly memory: number | undefined;
}
