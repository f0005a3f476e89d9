import type { BundleFiles } from "../bundle/bundle-files.js";
import type { Release } from "../bundle/release.js";
import type { BundleInstance } from "./bundle-instance.js";
import type { IsolationLevel } from "./isolation-level.js";

/**
 * Where bundles' code runs. Hosts, trials, the command and jobs load it through nothing else, so a runtime that
 * isolates a bundle isolates it everywhere.
 */
export interface Runtime {
  /** Runs no code and starts nothing, because most bundles are never used. `required` came from `open` too. */
  open(
    release: Release,
    files: BundleFiles,
    required: readonly BundleInstance[],
    level: IsolationLevel,
  ): Promise<BundleInstance>;
}
