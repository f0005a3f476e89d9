import type { Manifest } from "../manifest/manifest.js";
import type { Bundle } from "../registry/bundle.js";
import type { Extension } from "../registry/extension.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { ExtensionsManager } from "./extensions-manager.js";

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
}

/** What a host's `processors` can also take part in. The command, which runs no bundles, calls none of it. */
export interface HostProcessor extends ExtensionsFileProcessor {
  /** Called once, before the first scan. */
  open?(manager: ExtensionsManager): void;
  /** Called once, after the first scan. Throwing keeps the host from starting. */
  ready?(manager: ExtensionsManager): unknown;
  /** A new version is being tried: load what the manifest does not name. Throwing refuses it. */
  tryBundle?(manager: ExtensionsManager, bundle: Bundle, manifest: Manifest): unknown;
  /** A bundle's enabled extension is about to go live. Throwing refuses an update, and the old version starts again. */
  start?(manager: ExtensionsManager, extension: Extension): unknown;
  /** The reverse of `start`. An old version is stopped before the new one is started. */
  stop?(manager: ExtensionsManager, extension: Extension): unknown;
  /** Called once, before the bundles are unloaded. */
  close?(manager: ExtensionsManager): unknown;
}

export type FileFilter = (file: ExtensionsFile) => boolean;
