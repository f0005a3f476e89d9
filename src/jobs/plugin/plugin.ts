import type { Bundle } from "../../registry/bundle.js";
import type { RequestInformation } from "./parameter.js";

export const MAIN_TYPES = ["IMPORT", "EXPORT", "INTENSITY", "ANALYZE", "OTHER"] as const;
/** Under a minute, under ten, under an hour, and longer. */
export const EXECUTION_TIMES = ["SHORTEST", "SHORT", "MEDIUM", "LONG"] as const;

export const COMMAND_CONFIGURE_JOB = "_config_job";
export const COMMAND_CONFIGURE_PLUGIN = "_config_plugin";

export type MainType = (typeof MAIN_TYPES)[number];
export type ExecutionTime = (typeof EXECUTION_TIMES)[number];
export type Values = Record<string, unknown>;

/** A place in the host's pages: one item of a kind, or a list of them. */
export interface GuiContext {
  readonly item: string;
  readonly type: "ITEM" | "LIST";
  /** Of the item that is shown. */
  readonly id?: string;
}

/** Something that a plug-in asks to be allowed. The words are the host's, and so is enforcing them. */
export interface PluginPermission {
  readonly item: string;
  readonly permission: string;
}

/** Who a plug-in works for. */
export interface PluginSession {
  readonly owner: string;
  readonly bundle: Bundle;
  /** In a job, what the host's `aroundJob` passed to `run`. */
  readonly host?: unknown;
}

export interface RunningJob {
  readonly id: string;
  readonly name: string;
  readonly pluginId: string;
  readonly owner: string;
  /** 1, unless it is being run again. */
  readonly attempt: number;
  readonly context: GuiContext | undefined;
  readonly permissions: readonly PluginPermission[];
  readonly parameters: Values;
  /** An empty folder, deleted when the job ends. */
  readonly workDirectory: string;
}

export interface JobRequest<P = Values> {
  readonly parameters: P;
  readonly configuration: Values;
  /** Fires on abort, on the time limit and on shutdown. `aborted` and `throwIfAborted` also work in a loop that never awaits. */
  readonly signal: AbortSignal;
  readonly job: RunningJob;
  readonly session: PluginSession;
}

export interface JobResponse {
  /** `result` is stored as JSON. */
  setDone(message?: string, result?: unknown): void;
  setError(message: string, errors?: readonly unknown[]): void;
}

export interface ProgressReporter {
  /** From 0 to 100. It is throttled, so it can be called in a tight loop. */
  display(percent: number, message?: string): void;
}

export interface ConfigureRequest {
  readonly command: string;
  /** This step's values, converted and checked against their declarations. */
  readonly parameters: Values;
}

export interface ConfigureResponse {
  setDone(message?: string, estimatedTime?: ExecutionTime): void;
  setContinue(command: string): void;
  /** An error that has `parameter` and `message` is shown beside that parameter. */
  setError(message: string, errors?: readonly unknown[]): void;
}

export interface DetectedFile {
  /** As the owner calls it. */
  readonly name: string;
  readonly path: string;
  /** Its first 64 KB. */
  readonly head: Buffer;
}

/** What a `<plugin-class>` has. Every method may return a promise. */
export interface Plugin<P = Values> {
  /** A dialogue stores its values by putting them in `configuration` or `job`. */
  init?(session: PluginSession, configuration: Values, job: Values): unknown;
  /** Throwing, or ending with no response, fails the job. */
  run(request: JobRequest<P>, response: JobResponse, progress: ProgressReporter): unknown;
  /** Runs whatever happened. */
  done?(): unknown;
  /** Text that says why it cannot work on this item, or nothing if it can. */
  isInContext?(context: GuiContext, item: unknown): string | null | undefined | PromiseLike<string | null | undefined>;
  getRequestInformation?(
    context: GuiContext | undefined,
    command: string,
  ): RequestInformation | null | undefined | PromiseLike<RequestInformation | null | undefined>;
  /** Earlier steps are replayed for each new one, so it must change nothing but the instance and its values. */
  configure?(context: GuiContext | undefined, request: ConfigureRequest, response: ConfigureResponse): unknown;
  /** For an importer: whether a file is of its kind. */
  isImportable?(file: DetectedFile): boolean | PromiseLike<boolean>;
}

/** Keeps what `init` is given. */
export abstract class AbstractPlugin<P = Values> implements Plugin<P> {
  protected session!: PluginSession;
  protected configuration: Values = {};
  protected job: Values = {};

  init(session: PluginSession, configuration: Values, job: Values): unknown {
    this.session = session;
    this.configuration = configuration;
    this.job = job;
    return undefined;
  }

  abstract run(request: JobRequest<P>, response: JobResponse, progress: ProgressReporter): unknown;

  done(): unknown {
    return undefined;
  }
}
