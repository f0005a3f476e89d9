export { ISOLATION_LEVELS, type IsolationLevel } from "../bundle/isolation.js";

/** How an isolated bundle's runtime is doing. */
export interface RuntimeStatus {
  /** It is started at the first use. */
  readonly running: boolean;
  /** How often it has been started again since this version was loaded. */
  readonly restarts: number;
  /** In bytes, while it runs. */
  readonly memory: number | undefined;
}
