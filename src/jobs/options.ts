import { hostname } from "node:os";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type ZodType, z } from "zod";
import { checkOptions, method } from "../errors/check-options.js";
import { usableProcessors } from "./cpu-quota.js";
import { type FileResolver, noFiles } from "./files.js";
import type { ParameterOption } from "./plugin/parameter.js";
import type { PluginInfo } from "./plugin-info.js";
import { DEFAULT_PROCESS_LIMITS, type ProcessLimits } from "./process/job-process.js";

/** How one host or agent runs jobs. */
export interface RunnerOptions extends Partial<ProcessLimits> {
  /** A module that each job's process imports. See `JobSetup`. */
  readonly setup?: string | URL;
  /** Finds an owner's files. Unset, file and path parameters are refused. */
  readonly files?: FileResolver;
  /** Jobs at a time. Default: the processors, within any CPU quota, and at least 2. With 0, jobs are left to agents. */
  readonly slots?: number;
  /** How many of those may be MEDIUM or LONG. Default: all but one. */
  readonly longSlots?: number;
  /** Take only jobs of these plug-ins. */
  readonly plugins?: readonly string[];
  /** Take only jobs of these owners. */
  readonly owners?: readonly string[];
  /** By plug-in: how many steps to raise its jobs' priority here. */
  readonly boost?: Readonly<Record<string, number>>;
  /** What its jobs' records call it. Default: the machine's name and the process id. */
  readonly name?: string;
  /** Milliseconds of silence after which an agent counts as dead. Give all the same. Default 30,000. */
  readonly agentTimeout?: number;
}

export interface JobsOptions extends RunnerOptions {
  /** Whether an owner may use a plug-in: the place to enforce `everyoneUse` and `permissions`. Unset, all may. */
  mayUse?(owner: string, plugin: PluginInfo): boolean | PromiseLike<boolean>;
  /** What an owner may choose for an item parameter. Unset, any id is passed on. */
  items?(owner: string, itemType: string): readonly ParameterOption[] | PromiseLike<readonly ParameterOption[]>;
  /** @internal A missing driver fails each use of the database, instead of the host's start. */
  readonly driversOptional?: boolean;
}

export interface RunnerPolicy extends ProcessLimits, Pick<RunnerOptions, "plugins" | "owners"> {
  readonly setup: string | undefined;
  readonly files: FileResolver;
  readonly slots: number;
  readonly longSlots: number;
  readonly boost: ReadonlyMap<string, number>;
  readonly name: string;
  readonly agentTimeout: number;
}

const SCHEMAS: Readonly<Record<keyof JobsOptions, ZodType>> = {
  setup: z.union([z.string().min(1), z.instanceof(URL)], "expected a path or a URL"),
  files: method,
  slots: z.int().min(0),
  longSlots: z.int().min(0),
  plugins: z.array(z.string()),
  owners: z.array(z.string()),
  boost: z.record(z.string(), z.number()),
  name: z.string().min(1),
  agentTimeout: z.number().min(1000),
  memoryLimit: z.number().min(2 ** 27, "expected bytes, and at least 128 MB"),
  timeLimit: z.number().positive(),
  abortGrace: z.number().min(0),
  mayUse: method,
  items: method,
  driversOptional: z.boolean(),
};

export function policyOf(options: JobsOptions): RunnerPolicy {
  checkOptions(options, SCHEMAS);
  const { setup, slots = Math.max(2, usableProcessors()), plugins, owners, timeLimit } = options;
  const isUrl = setup instanceof URL || setup?.startsWith("file:");
  return {
    setup: setup === undefined ? undefined : String(isUrl ? setup : pathToFileURL(resolve(String(setup)))),
    files: options.files ?? noFiles,
    slots,
    longSlots: options.longSlots ?? Math.max(1, slots - 1),
    plugins,
    owners,
    boost: new Map(Object.entries(options.boost ?? {})),
    name: options.name ?? `${hostname()}:${process.pid}`,
    agentTimeout: options.agentTimeout ?? 30_000,
    memoryLimit: options.memoryLimit ?? DEFAULT_PROCESS_LIMITS.memoryLimit,
    abortGrace: options.abortGrace ?? DEFAULT_PROCESS_LIMITS.abortGrace,
    timeLimit,
  };
}
