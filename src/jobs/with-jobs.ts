import { join } from "node:path";
import { MANIFEST_PATH } from "../bundle/paths.js";
import { MortiseError } from "../errors/errors.js";
import type { ExtensionsManager, HostOptions, HostProcessor, SomeHostOptions } from "../index.js";
import { isMemberEnabled } from "../store/settings.js";
import { Jobs } from "./jobs.js";
import { type JobsOptions, policyOf, type RunnerPolicy } from "./options.js";
import { loadPluginClass } from "./plugin/plugin-class.js";
import * as jobsModule from "./public.js";
import type { JobBackend } from "./queue/backend.js";
import { openEmbeddedBackend } from "./queue/embedded-backend.js";
import { Runner } from "./queue/runner.js";

/**
 * A store that is shared between machines also carries their jobs.
 * @internal
 */
export interface JobStore {
  openJobBackend(policy: RunnerPolicy): Promise<JobBackend>;
}

interface Instance {
  readonly jobs: Jobs;
  start(): Promise<void>;
  close(): Promise<void>;
}

const instances = new WeakMap<ExtensionsManager, Instance>();

/** Adds plug-ins, jobs and the module `mortise/jobs` to a host's options. */
export function withJobs<O extends Partial<HostOptions>>(
  options: SomeHostOptions<O>,
  jobsOptions: JobsOptions = {},
): O {
  const others = options.processors?.filter((processor) => !(processor instanceof JobsProcessor)) ?? [];
  return {
    ...options,
    shared: { "mortise/jobs": jobsModule, ...options.shared },
    processors: [...others, new JobsProcessor(jobsOptions)],
  };
}

export function jobsOf({ manager }: { readonly manager: ExtensionsManager }): Jobs {
  const jobs = findJobs(manager);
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
  const { logger } = manager.registry;
  let opening: Promise<{ backend: JobBackend; runner: Runner }> | undefined;
  const open = async (): Promise<{ backend: JobBackend; runner: Runner }> => {
    const { configuration, plan } = manager.internals;
    const backend = await ((configuration.store as Partial<JobStore>).openJobBackend?.(policy) ??
      openEmbeddedBackend(join(configuration.stateDirectory, "jobs.sqlite"), policy.agentTimeout, logger));
    const settings = async () => (plan()?.held ? undefined : plan()?.input.settings);
    const runner = new Runner({ backend, policy, configuration, logger, settings });
    backend.onNews(({ id }) => jobs.changed(id));
    manager.on("change", () => runner.wake());
    await runner.start();
    return { backend, runner };
  };
  const backend = async (): Promise<JobBackend> => {
    if (manager.signal.aborted) throw new MortiseError("HOST_CLOSED", "The host is closed. Create another.");
    opening ??= open();
    return (await opening).backend;
  };
  const jobs: Jobs = new Jobs(manager, options, backend);
  return {
    jobs,
    async start(): Promise<void> {
      await backend().catch((error: MortiseError) => {
        if (!options.driversOptional || error.code !== "DRIVER_MISSING") throw error;
      });
    },
    async close(): Promise<void> {
      const opened = await opening?.catch(() => undefined);
      await opened?.runner.stop();
      await opened?.backend.close();
    },
  };
}
