import { Emitter, type Undo, unknownEvent } from "../async/emitter.js";
import { checkArgument, checkIsOptions, isText } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";
import { refuseSlips } from "../errors/unknown-options.js";
import type { ExtensionsManager } from "../index.js";
import { Configurations } from "./configurations.js";
import { type ConfigurationRecord, ConfigurationRecords } from "./database/configuration-records.js";
import { type Pieces, piecesOfCopy } from "./database/copies.js";
import { isOutage } from "./database/database.js";
import { JobRecords } from "./database/job-records.js";
import { bundlesUnder, pinOf } from "./installed-plugins.js";
import { isFinal, type Job, type JobFilter, type JobSpecification, type Pin } from "./job.js";
import type { JobsOptions } from "./options.js";
import { type Answers, type DialogueState, demandFinished } from "./plugin/dialogue.js";
import type { GuiContext } from "./plugin/plugin.js";
import { NO_VALUES } from "./plugin/stored-values.js";
import { type OpenPlugin, Plugins } from "./plugins.js";
import type { JobBackend } from "./queue/backend.js";
import { checkRequest, DIALOGUE_REQUEST, JOB_FILTER, JOB_REQUEST, label } from "./requests.js";
import { StoredSecrets } from "./stored-secrets.js";

export interface DialogueRequest extends Answers {
  readonly pluginId: string;
  readonly owner: string;
  /** Default "job". */
  readonly purpose?: "job" | "configuration";
  /** The job's configuration, or the one that is being edited. */
  readonly configurationId?: string;
  readonly context?: GuiContext;
}

export interface NewJob extends Omit<DialogueRequest, "purpose"> {
  /** Default: the plug-in's name. */
  readonly name?: string;
  /** From 1, which runs first, to 10. Default 5. */
  readonly priority?: number;
  /** Milliseconds. The agent's own limit holds too. */
  readonly timeLimit?: number;
  /** Makes it safe to send again: the same owner and key give the same job. */
  readonly key?: string;
}

const POLL = 1000;

/** A host's jobs, plug-ins and configurations. */
export class Jobs {
  readonly plugins: Plugins;
  readonly configurations: Configurations;
  readonly #manager: ExtensionsManager;
  readonly #backend: () => Promise<JobBackend>;
  readonly #changes: Emitter<{ readonly id: string }>;

  /** @internal */
  constructor(manager: ExtensionsManager, options: JobsOptions, backend: () => Promise<JobBackend>) {
    const records = async (): Promise<ConfigurationRecords> => new ConfigurationRecords((await backend()).database);
    const secrets = new StoredSecrets(async () => (await backend()).database, manager.internals.configuration.keyring);
    this.#manager = manager;
    this.#backend = backend;
    this.#changes = new Emitter("change", manager.registry.safeLogger);
    this.plugins = new Plugins(manager, options, async (pluginId) => (await records()).find({ pluginId }), secrets);
    this.configurations = new Configurations(this.plugins, records);
  }

  /** Plays a dialogue as far as `steps` reach, and says what to ask next. Nothing is stored. */
  async dialogue(request: DialogueRequest): Promise<DialogueState> {
    checkRequest(DIALOGUE_REQUEST.extend({ owner: label, pluginId: label }), request);
    const { pluginId, owner, purpose = "job", context, parameters, steps = parameters ? undefined : [] } = request;
    const plugin = await this.plugins.open(pluginId, owner);
    const configuration = (await this.#configurationOf(plugin, request))?.content ?? NO_VALUES;
    const options = { purpose, owner, context, parameters, steps, configuration };
    const { forms, errors, done } = await this.plugins.converse(plugin, options);
    return { forms, errors, done };
  }

  /** Plays the whole dialogue, and stores the job with the bundles and the configuration as they are now. */
  async submit(request: NewJob): Promise<Job> {
    checkRequest(JOB_REQUEST.extend({ owner: label }), request);
    const { pluginId, owner, context, parameters, steps, priority = 5, timeLimit, key } = request;
    const plugin = await this.plugins.open(pluginId, owner);
    const bundles = bundlesUnder(plugin.instance);
    // Held, so that an update in the meantime does not prune the copies that are about to be read.
    const releases = bundles.map(({ bundle }) => bundle.hold());
    try {
      const record = await this.#configurationOf(plugin, request);
      const configuration = record?.content ?? NO_VALUES;
      const options = { purpose: "job", owner, context, parameters, steps, configuration } as const;
      const { values, estimatedTime } = demandFinished(await this.plugins.converse(plugin, options));
      const { about, permissions, retries } = plugin.info;
      const name = request.name ?? about.name ?? pluginId;
      return await this.#add(key, {
        ...{ name, pluginId, owner, context, priority, timeLimit, permissions, retries, estimatedTime },
        bundles: bundles.map((instance) => pinOf(instance, this.#manager)),
        parameters: values,
        configuration: record && { id: record.id, name: record.name, version: record.version },
        configurationValues: configuration,
      });
    } finally {
      for (const release of releases) release();
    }
  }

  async get(id: string): Promise<Job> {
    checkJobId(id, "get");
    const read = async (): Promise<Job[]> => [(await (await this.#records()).get(id)) ?? unknownJob(id)];
    return (await this.plugins.withSecretsHidden(read))[0] as Job;
  }

  /** The latest first. */
  async list(filter: JobFilter = {}): Promise<Job[]> {
    checkRequest(JOB_FILTER, filter);
    return this.plugins.withSecretsHidden(async () => (await this.#records()).list(filter));
  }

  /** What the job has printed. */
  async log(id: string): Promise<string> {
    checkJobId(id, "log");
    return (await (await this.#records()).log(id)) ?? unknownJob(id);
  }

  /** Resolves once the request is recorded. It does nothing to a job that has ended. */
  async abort(id: string): Promise<Job> {
    checkJobId(id, "abort");
    if (await (await this.#records()).abort(id)) (await this.#backend()).announce({ id, moved: true });
    return this.get(id);
  }

  /** Deletes the record of a job that has ended. */
  async remove(id: string): Promise<void> {
    checkJobId(id, "remove");
    if (await (await this.#records()).remove(id)) return (await this.#backend()).announce({ id, moved: false });
    const { status } = await this.get(id);
    throw new MortiseError("CONFLICT", `Job ${id} is ${status}. Abort it, or wait for it to end.`);
  }

  /** Resolves when the job is DONE or ERROR, however long the database is away meanwhile. */
  async wait(id: string, options: { readonly signal?: AbortSignal } = {}): Promise<Job> {
    checkJobId(id, "wait");
    checkIsOptions(options, "jobs.wait");
    refuseSlips(Object(options), ["signal"], "jobs.wait");
    const { signal } = options;
    if (signal) checkArgument("aborted" in Object(signal), "jobs.wait", "an AbortSignal as `signal`", signal);
    for (;;) {
      signal?.throwIfAborted();
      let wake = (): void => {};
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
      });
      const stopListening = this.#changes.on((change) => change.id === id && wake());
      const timer = setTimeout(wake, POLL);
      signal?.addEventListener("abort", wake);
      try {
        const job = await this.get(id).catch((error: unknown) => (isOutage(error) ? undefined : Promise.reject(error)));
        if (job && isFinal(job.status)) return job;
        await woken;
      } finally {
        stopListening();
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
      }
    }
  }

  /** A hint that a job has been made or has changed, here or on another machine. */
  on(event: "change", listener: (change: { readonly id: string }) => unknown): Undo {
    if (event !== "change") throw unknownEvent(event);
    return this.#changes.on(listener);
  }

  /** @internal */
  changed(id: string): void {
    this.#changes.emit({ id });
  }

  async #records(): Promise<JobRecords> {
    return new JobRecords((await this.#backend()).database);
  }

  async #add(key: string | undefined, specification: JobSpecification): Promise<Job> {
    const { store } = this.#manager.internals.configuration;
    const read = ({ hash }: Pin): Pieces => piecesOfCopy(store, hash);
    const backend = await this.#backend();
    const { ticket, job } = await new JobRecords(backend.database).add(specification, key, read);
    // The record is what counts: an agent offers again whatever it finds waiting.
    if (job.status === "WAITING") await backend.offer(ticket).catch(() => {});
    backend.announce({ id: job.id, moved: true });
    return job;
  }

  async #configurationOf(
    { info }: OpenPlugin,
    { configurationId: id, purpose = "job" }: DialogueRequest,
  ): Promise<ConfigurationRecord | undefined> {
    if (id !== undefined) return this.configurations.find({ id, pluginId: info.id });
    if (purpose !== "job" || !info.requiresConfiguration) return undefined;
    throw new MortiseError("INVALID_ARGUMENT", `"${info.id}" needs a configuration. Make one, and give its id.`);
  }
}

function checkJobId(id: string, method: string): void {
  checkArgument(isText(id), `jobs.${method}`, "a job's `id`", id);
}

function unknownJob(id: string): never {
  throw new MortiseError("UNKNOWN_ID", `There is no job "${id}".`);
}
