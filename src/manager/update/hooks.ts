import type { Extension } from "../../registry/extension.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";

/** Where the host takes part in an update. Its processors are behind this. */
export interface UpdateHooks {
  /** False if `start` and `stop` would do nothing. */
  readonly startAnything: boolean;
  /** Between steps 2 and 3. It refuses a file by setting its errors. */
  screen(files: readonly ExtensionsFile[]): Promise<void>;
  /** In step 4. */
  tryBundle(instance: BundleInstance): Promise<void>;
  /** This and `stop` are in step 5. */
  start(extension: Extension): Promise<void>;
  stop(extension: Extension, onError: (error: unknown) => void): Promise<void>;
  close(): Promise<void>;
}
