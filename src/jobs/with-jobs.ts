import { join } from "node:path";
import { withDeadline } from "../async/deadline.js";
import { MANIFEST_PATH } from "../bundle/paths.js";
import { checkHost, checkIsOptions } from "../errors/check-arguments.js";
import { checkHostOptions } from "../errors/check-options.js";
import { locate, MortiseError, type Problem } from "../errors/errors.js";
import type { ExtensionsManager, HostOptions, HostProcessor, SomeHostOptions } from "../index.js";
import { currentLevels } from "../manager/internals.js";
import { isMemberEnabled } from "../store/settings.js";
import { SecretRecords } from "./database/secret-records.js";
import { Jobs } from "./jobs.js";
import { type JobsOptions, policyOf, type RunnerPolicy } from "./options.js";
import { loadPluginClass } from "./plugin/plugin-class.js";
import * as jobsModule from "./public.js";
import type { JobBackend } from "./queue/backend.js";
import { demandEmbeddedDrivers, openEmbeddedBackend } from "./queue/embedded-backend.js";
import { jobsProblem } from "./queue/health.js";
import { Runner } from "./queue/runner.js";

/**
 * A store that is shared between machines also carries their jobs.
 * @internal
 */
export interface JobStore {
  demandJobDrivers(): void;
  openJobBackend(policy: RunnerPolicy): Promise<JobBackend>;
}

interface Instance {
  readonly jobs: Jobs;
  start(): Promise<void>;
  close(): Promise<void>;
}

/** The longest that a database which is locked or does not answer delays the application's start. */
const START_PATIENCE = 5000;

const instances = new WeakMap<ExtensionsManager, Instance>();

/** Adds plug-ins, jobs and the module `mortise/jobs` to a host's options. */
export function withJobs<O extends Partial<HostOptions>>(
  options: SomeHostOptions<O>,
  jobsOptions: JobsOptions = {},
): O {
  checkHostOptions(options, "withJobs");
  checkIsOptions(jobsOptions, "withJobs");
  const others = options.processors?.filter((processor) => !(processor instanceof JobsProcessor)) ?? [];
  return {
    ...options,
    shared: { "mortise/jobs": jobsModule, ...options.shared },
    processors: [...others, new JobsProcessor(jobsOptions)],
  };
}

export function jobsOf(host: { readonly manager: ExtensionsManager }): Jobs {
  checkHost(host, "jobsOf");
  const jobs = findJobs(host.manager);
  if (jobs) return jobs;
  throw new MortiseError("INVALID_ARGUMENT", "This host has no jobs. Create it with createHost(withJobs({ … })).");
}

export function findJobs(manager: ExtensionsManager): Jobs | undefined {
  return instances.get(manager)?.jobs;
}

/** What `withJobs` was given, if these options have been through it. */
export function jobsOptionsOf({ processors }: Partial<HostOptions>): JobsOptions | undefined {
  return processors?.find((processor) => processor instanceof JobsProcessor)?.options;
}

class JobsProcessor implements HostProcessor {
  readonly options: JobsOptions;
  readonly #policy: RunnerPolicy;

  constructor(options: JobsOptions) {
    this.options = options;
    this.#policy = policyOf(options);
  }

  open(manager: ExtensionsManager): void {
    instances.set(manager, createInstance(manager, this.options, this.#policy));
  }

  async ready(manager: ExtensionsManager): Promise<void> {
    await instances.get(manager)?.start();
  }

  /** An update whose plug-in does not load is refused, as one with a broken factory is. */
  tryBundle: HostProcessor["tryBundle"] = (manager, bundle, { plugins }) => {
    for (const declaration of plugins) {
      if (isMemberEnabled(manager.settings, declaration, bundle))
        loadPluginClass(bundle, declaration, { entry: MANIFEST_PATH });
    }
  };

  async close(manager: ExtensionsManager): Promise<void> {
    await instances.get(manager)?.close();
  }
}

function createInstance(manager: ExtensionsManager, options: JobsOptions, policy: RunnerPolicy): Instance {
  const logger = manager.registry.safeLogger;
  const { configuration, plan, setProblem } = manager.internals;
  const shared = "openJobBackend" in configuration.store ? (configuration.store as unknown as JobStore) : undefined;
  // A missing package is a mistake in the installation, which no waiting mends.
  if (!options.driversOptional) shared ? shared.demandJobDrivers() : demandEmbeddedDrivers();
  const onProblem = (problem: Problem | undefined): void => setProblem("jobs", problem);

  let opening: Promise<{ backend: JobBackend; runner: Runner; started: Promise<void> }> | undefined;
  const open = async (): NonNullable<typeof opening> => {
    const backend = await (shared?.openJobBackend(policy) ??
      openEmbeddedBackend(join(configuration.stateDirectory, "jobs.sqlite"), policy.agentTimeout, logger));
    const settings = async () => (plan()?.held ? undefined : plan()?.input.settings);
    const levels = () => currentLevels(configuration, plan()?.held ? undefined : plan()?.input.levels);
    const runner = new Runner({ backend, policy, configuration, logger, settings, levels, onProblem });
    backend.onNews(({ id }) => jobs.changed(id));
    manager.on("change", () => runner.wake());
    // What cannot be done now is done at the next start, and the health of the database is told by the runner.
    const renew = (): Promise<unknown> =>
      new SecretRecords(backend.database, configuration.keyring).renew().catch(() => {});
    return {
      backend,
      runner,
      started: runner.start().then(async () => void (configuration.keyring.hasKey && (await renew()))),
    };
  };
  const opened = async (): NonNullable<typeof opening> => {
    if (manager.signal.aborted) throw new MortiseError("HOST_CLOSED", "The host is closed. Create another.");
    opening ??= open().catch((error: unknown) => {
      const failure = locate(error, {}, "DRIVER_MISSING", "A database package cannot be loaded: ");
      if (!options.driversOptional) onProblem(jobsProblem(failure));
      throw failure;
    });
    return opening;
  };
  const jobs: Jobs = new Jobs(manager, options, async () => (await opened()).backend);
  return {
    jobs,
    async start(): Promise<void> {
      const starting = opened().then(({ started }) => started);
      // What fails is told as a problem, and what is slow goes on by itself.
      await withDeadline(starting, Math.min(START_PATIENCE, manager.limits.callTimeout), "Jobs").catch(() => {});
    },
    async close(): Promise<void> {
      const parts = await opening?.catch(() => undefined);
      await parts?.runner.stop();
      await parts?.backend.close();
    },
  };
}
