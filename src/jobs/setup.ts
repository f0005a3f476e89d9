import type { JobOutcome } from "./job.js";
import type { ProgressReporter, RunningJob, Values } from "./plugin/plugin.js";

export interface JobRun {
  readonly signal: AbortSignal;
  readonly progress: ProgressReporter;
  /** Runs the plug-in, and rejects if it fails. `parameters` replace the job's, and `host` goes in its session. */
  run(options?: { readonly parameters?: Values; readonly host?: unknown }): Promise<Omit<JobOutcome, "error">>;
}

/** What a host's set-up module exports, by name or as its default. A `mortise.config.js` will do. */
export interface JobSetup {
  readonly classes?: Readonly<Record<string, unknown>>;
  readonly shared?: Readonly<Record<string, unknown>>;
  /** Runs in the job's process, around the plug-in: to stage its input, enforce its permissions or take in its output. */
  aroundJob?(job: RunningJob, run: JobRun): PromiseLike<Omit<JobOutcome, "error">>;
}
