import type { JobOutcome } from "../job.js";
import type { RunningJob, Values } from "../plugin/plugin.js";
import type { PinnedBundle } from "./bundle-cache.js";
import type { PinnedOptions } from "./load-pinned.js";
import type { StorageMessage } from "./storage-channel.js";

/** The first message that a job's process gets. The others are of storage. */
export interface Assignment {
  readonly job: RunningJob;
  readonly configuration: Values;
  readonly bundles: readonly PinnedBundle[];
  readonly options: Omit<PinnedOptions, "classes" | "shared">;
  readonly stateDirectory: string;
  /** The URL of the host's set-up module. */
  readonly setup: string | undefined;
}

export type ChildMessage =
  | { readonly percent: number; readonly message: string | undefined }
  | { readonly outcome: JobOutcome }
  | StorageMessage;

/**
 * A second channel, served by a thread of the child, so that it works while the plug-in is busy. A byte from the
 * parent means abort, and its end means that the parent is gone. A byte from the child means too much memory.
 */
export const CONTROL_DESCRIPTOR = 4;

export interface WatchdogData {
  /** Set to 1 on abort. */
  readonly aborted: Int32Array;
  readonly memoryLimit: number;
  readonly workDirectory: string;
}
