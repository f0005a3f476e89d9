import type { Extension } from "../registry/extension.js";
import type { ExtensionsManager } from "./extensions-manager.js";
import type { ExtensionsFile } from "./scan/extensions-file.js";

/** Does something with each of a manager's files. Every method may return a promise. */
export interface ExtensionsFileProcessor {
  begin?(manager: ExtensionsManager, numFiles: number): unknown;
  /**
   * A host's `processors` get each valid file that is new or modified, before it is registered, and refuse it by
   * throwing. Under `processFiles`, throwing ends the run.
   */
  processFile?(manager: ExtensionsManager, file: ExtensionsFile): unknown;
  /** `error` is what ended the run early, if anything did. */
  done?(manager: ExtensionsManager, error?: unknown): unknown;
  /**
   * For a host's `processors`: a bundle's enabled extension is about to go live. Throwing refuses an update, and
   * what was stopped for it is started again.
   */
  start?(extension: Extension): unknown;
  /** The reverse of `start`. An old version is stopped before the new one is started. */
  stop?(extension: Extension): unknown;
}

export type FileFilter = (file: ExtensionsFile) => boolean;
