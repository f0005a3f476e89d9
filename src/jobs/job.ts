import type { IsolationLevel } from "../bundle/isolation.js";
import type { ErrorCode } from "../errors/codes.js";
import type { ExecutionTime, GuiContext, PluginPermission, Values } from "./plugin/plugin.js";
import type { StoredValues } from "./plugin/stored-values.js";

export const JOB_STATUSES = ["WAITING", "PREPARING", "EXECUTING", "ABORTING", "DONE", "ERROR"] as const;

export type JobStatus = (typeof JOB_STATUSES)[number];

/** Those in which an agent has the job. */
export const TAKEN: readonly JobStatus[] = ["PREPARING", "EXECUTING", "ABORTING"];

export function isFinal(status: JobStatus): boolean {
  return status === "DONE" || status === "ERROR";
}

/** One version of a bundle that a job runs. */
export interface Pin {
  readonly id: string;
  readonly version?: string | undefined;
  readonly hash: string;
  /** Its file's name, for messages. */
  readonly file: string;
  /** Its level when the job was made. Absent if that host isolated nothing. */
  readonly isolation?: IsolationLevel | undefined;
}

export interface JobError {
  readonly code: ErrorCode;
  readonly message: string;
  readonly stack?: string | undefined;
}

/** How a job ended. It is done unless it has an error. */
export interface JobOutcome {
  readonly message?: string | undefined;
  readonly result?: unknown;
  readonly error?: JobError | undefined;
}

/** All that is fixed when a job is made. */
export interface JobSpecification {
  readonly name: string;
  readonly pluginId: string;
  readonly owner: string;
  /** The plug-in's own bundle is the last, and each comes after those it requires. */
  readonly bundles: readonly Pin[];
  readonly parameters: StoredValues;
  readonly configuration?: { readonly id: string; readonly name: string; readonly version: number } | undefined;
  readonly configurationValues: StoredValues;
  readonly context?: GuiContext | undefined;
  readonly permissions: readonly PluginPermission[];
  /** From 1, which runs first, to 10. */
  readonly priority: number;
  readonly estimatedTime: ExecutionTime;
  readonly retries: number;
  /** Milliseconds. */
  readonly timeLimit?: number | undefined;
}

/** A job as it is recorded. Times are ISO 8601. */
export interface Job extends Omit<JobSpecification, "parameters" | "configurationValues">, JobOutcome {
  readonly id: string;
  readonly parameters: Values;
  readonly status: JobStatus;
  /** From 0 to 100. */
  readonly percent: number;
  /** How many times it has been started. */
  readonly attempts: number;
  /** The name of the agent that has it, or had it last. */
  readonly agent?: string | undefined;
  readonly created: string;
  readonly started?: string | undefined;
  readonly ended?: string | undefined;
}

export function failure(code: ErrorCode, message: string, stack?: string): JobOutcome {
  return { message, error: { code, message, stack } };
}

export interface JobFilter {
  readonly status?: JobStatus | readonly JobStatus[];
  readonly owner?: string;
  readonly pluginId?: string;
  /** Only jobs older than the one with this id: the next page. */
  readonly before?: string;
  /** Default 100. */
  readonly limit?: number;
}
