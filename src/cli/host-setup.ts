import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type Command, Option } from "commander";
import { locate, MortiseError, refuse } from "../errors/errors.js";
import { silentLogger } from "../errors/silent-logger.js";
import { createHost, type Host, type HostOptions, type IsolationLevel } from "../index.js";
import type { JobsOptions } from "../jobs/options.js";
import { jobsOptionsOf } from "../jobs/with-jobs.js";
import { storeOf } from "../manager/internals.js";
import type { PostgresOptions } from "../postgres/options.js";
import { postgresOptionsOf, withPostgres } from "../postgres/with-postgres.js";
import { HOST_RECORD, type HostRecord, recordedLimits } from "../store/host-record.js";
import { StoredDocument } from "../store/stored-document.js";
import { standardPoint } from "../web/points.js";
import { collect } from "./flags.js";
import { followMove } from "./follow-move.js";

export interface SetupFlags {
  readonly dir?: readonly string[];
  readonly state?: string;
  readonly config?: string;
  readonly database?: string;
  readonly directDatabase?: string;
  readonly json?: boolean;
  /** In seconds. Only some commands have it. */
  readonly timeout?: number;
  /** The least level of every bundle. Only some commands have it. */
  readonly isolation?: IsolationLevel;
}

/** The installation that a command works on. */
export interface HostSetup {
  readonly options: HostOptions & { readonly directory: readonly string[]; readonly stateDirectory: string };
  /** With a config, the host's real points, classes and modules are known. */
  readonly configured: boolean;
  /** The config's path, if there is one. */
  readonly configFile: string | undefined;
  /** What the latest host recorded of itself, if one has run. */
  readonly record: HostRecord | undefined;
  /** From these, another process can find the same. */
  readonly flags: SetupFlags;
}

const DEFAULT_CONFIGS = ["mortise.config.js", "mortise.config.mjs", "mortise.config.cjs"];

export function subcommand(program: Command, usage: string, description: string): Command {
  return program
    .command(usage)
    .description(description)
    .option("--dir <folder>", "a folder of bundles; can be repeated (default: the host's, else plugins)", collect)
    .option("--state <folder>", "the state directory (default: .mortise)")
    .option(
      "--config <file>",
      `a module that exports the createHost options (default: mortise.config.js, .mjs or .cjs)`,
    )
    .addOption(new Option("--database <url>", "the PostgreSQL URL that replicas share").env("MORTISE_DATABASE_URL"))
    .addOption(
      new Option("--direct-database <url>", "the same database with no pooler in between, for notifications").env(
        "MORTISE_DIRECT_DATABASE_URL",
      ),
    )
    .option("--json", "print JSON");
}

/** Flags come first, then the config, then what the latest host recorded. */
export async function findSetup(flags: SetupFlags): Promise<HostSetup> {
  const named = flags.config ?? DEFAULT_CONFIGS.find((name) => existsSync(name));
  const configFile = named && resolve(named);
  const config = configFile ? await loadConfig(configFile) : undefined;
  const stateDirectory = resolve(flags.state ?? config?.stateDirectory ?? ".mortise");
  const store = storeOf(config ?? {}, stateDirectory);
  const document = new StoredDocument(store, HOST_RECORD);
  await document.refresh();
  if (!config) refuse([document.problem]);
  const record =
    document.value.autoInstall === undefined ? undefined : await followMove(document.value, store, stateDirectory);
  const { directories = [], points = [], replica, autoInstall, version, baseVersion, trustedKeys } = record ?? {};
  const policy = record && { autoInstall, version, baseVersion, trustedKeys, limits: recordedLimits(record) };
  if (replica && !config?.store && !flags.database) {
    throw new MortiseError(
      "INVALID_ARGUMENT",
      "This host keeps its settings in a database. Give its URL with --database, or the host's options with --config.",
    );
  }
  const directory = flags.dir ?? config?.directory ?? (directories.length > 0 ? directories : "plugins");
  // Of the recorded points only the ids are known, so any but a standard one accepts every action.
  const base = config ?? { ...policy, points: points.map((id) => standardPoint(id) ?? { id, action: {} }) };
  const options = { ...base, directory: [directory].flat().map((path) => resolve(path)), stateDirectory };
  const postgres: PostgresOptions = {
    ...postgresOptionsOf(options),
    ...(flags.directDatabase && { directUrl: flags.directDatabase }),
  };
  return {
    options: withPostgres(options, flags.database, postgres),
    configured: config !== undefined,
    configFile,
    record,
    flags,
  };
}

/** The config's own options for jobs. Unless those name a set-up module, the config is it. */
export function jobsOptionsFor({ options, configFile }: HostSetup): JobsOptions {
  return { setup: configFile, ...jobsOptionsOf(options) };
}

/** Runs `work` on a host that judges the files as the real one does, but runs none of their code. */
export async function withPassiveHost<T>(
  flags: SetupFlags,
  work: (host: Host, hostSetup: HostSetup) => T | Promise<T>,
  { mayBeNew = false } = {},
): Promise<T> {
  const hostSetup = await findSetup(flags);
  const { directory, stateDirectory } = hostSetup.options;
  const named = mayBeNew && (flags.dir !== undefined || hostSetup.configured || flags.database !== undefined);
  if (!named && !directory.some((path) => existsSync(path)) && !existsSync(stateDirectory)) {
    throw new MortiseError(
      "FILE_UNREADABLE",
      "There is no such folder. Run this where the host runs, or give --dir and --state.",
      { file: directory[0] },
    );
  }
  const host = await createHost({ ...hostSetup.options, passive: true, watch: false, logger: silentLogger });
  try {
    const files = flags.dir ? [] : (hostSetup.record?.files.filter((path) => existsSync(path)) ?? []);
    for (const path of files) await host.manager.addFile(path).catch(() => {});
    if (files.length > 0) await host.scan();
    return await work(host, hostSetup);
  } finally {
    await host.close();
  }
}

async function loadConfig(file: string): Promise<Partial<HostOptions>> {
  if (!existsSync(file)) throw new MortiseError("FILE_UNREADABLE", "There is no such config file.", { file });
  const module: Record<string, unknown> = await import(pathToFileURL(file).href).catch((error: unknown) => {
    throw locate(error, { file }, "LOAD_FAILED", "The config cannot be loaded: ");
  });
  const options: unknown = await (module.default ?? { ...module });
  if (typeof options === "object" && options !== null) return options;
  throw new MortiseError(
    "INVALID_ARGUMENT",
    "The config must export the createHost options: export default { directory, points }.",
    { file },
  );
}
