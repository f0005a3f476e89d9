import { checkArgument, isText } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";
import type { ConfigurationRecord, ConfigurationRecords } from "./database/configuration-records.js";
import { type Answers, demandFinished } from "./plugin/dialogue.js";
import type { Values } from "./plugin/plugin.js";
import { NO_VALUES, type StoredValues } from "./plugin/stored-values.js";
import type { Plugins } from "./plugins.js";
import { CONFIGURATION_CHANGE, checkRequest, label, NEW_CONFIGURATION } from "./requests.js";

/** One version of a named set of values for a plug-in. */
export interface PluginConfiguration {
  readonly id: string;
  readonly pluginId: string;
  readonly name: string;
  readonly version: number;
  readonly values: Values;
  /** Who made this version, and when. */
  readonly owner: string;
  readonly created: string;
}

export interface NewConfiguration extends Answers {
  readonly pluginId: string;
  readonly name: string;
  readonly owner: string;
}

/** With no answers, the values stay as they are. */
export interface ConfigurationChange extends Answers {
  readonly owner: string;
  readonly name?: string;
  /** The version that was edited. If it is no longer the latest, the change is refused with `CONFLICT`. */
  readonly basedOn?: number;
}

export class Configurations {
  readonly #plugins: Plugins;
  readonly #records: () => Promise<ConfigurationRecords>;

  /** @internal */
  constructor(plugins: Plugins, records: () => Promise<ConfigurationRecords>) {
    this.#plugins = plugins;
    this.#records = records;
  }

  /** The latest version of each. */
  async list(pluginId?: string): Promise<PluginConfiguration[]> {
    if (pluginId) checkArgument(isText(pluginId), "configurations.list", "a plug-in's id as `pluginId`", pluginId);
    return (await this.#read({ pluginId })).map(viewOf);
  }

  async get(id: string, version?: number): Promise<PluginConfiguration> {
    if (version) checkArgument(isText(version), "configurations.get", "a number as `version`", version);
    return viewOf(await this.find({ id, version }));
  }

  async create(request: NewConfiguration): Promise<PluginConfiguration> {
    checkRequest(NEW_CONFIGURATION.extend({ owner: label }), request);
    const content = await this.#ask(request.pluginId, NO_VALUES, request);
    return this.get(await (await this.#records()).add({ ...request, content }), 1);
  }

  /** Adds a version. Jobs that have been made keep the one they were made with. */
  async update(id: string, change: ConfigurationChange): Promise<PluginConfiguration> {
    checkRequest(CONFIGURATION_CHANGE.extend({ owner: label }), change);
    const latest = await this.find({ id });
    const { owner, name = latest.name, basedOn = latest.version, parameters, steps } = change;
    const content = parameters || steps ? await this.#ask(latest.pluginId, latest.content, change) : latest.content;
    await (await this.#records()).change(id, basedOn, { pluginId: latest.pluginId, name, owner, content });
    return this.get(id, basedOn + 1);
  }

  /** With all its versions. Jobs have their own copy of the values. */
  async remove(id: string): Promise<void> {
    await this.find({ id });
    await (await this.#records()).remove(id);
  }

  /** @internal */
  async find(where: { id: string; pluginId?: string; version?: number }): Promise<ConfigurationRecord> {
    const [found] = await this.#read({ ...where, id: String(where.id) });
    if (found) return found;
    const version = where.version === undefined ? "" : `version ${where.version} of `;
    const of = where.pluginId === undefined ? "" : ` of "${where.pluginId}"`;
    throw new MortiseError("UNKNOWN_ID", `There is no ${version}configuration "${where.id}"${of}.`);
  }

  #read(where: Parameters<ConfigurationRecords["find"]>[0]): Promise<ConfigurationRecord[]> {
    return this.#plugins.withSecretsHidden(async () => (await this.#records()).find(where));
  }

  async #ask(pluginId: string, configuration: StoredValues, answers: ConfigurationChange): Promise<StoredValues> {
    const { owner, parameters, steps } = answers;
    const plugin = await this.#plugins.open(pluginId, owner);
    const options = { purpose: "configuration", owner, parameters, steps, configuration } as const;
    return demandFinished(await this.#plugins.converse(plugin, options)).values;
  }
}

function viewOf({ content, ...rest }: ConfigurationRecord): PluginConfiguration {
  return { ...rest, values: content.values };
}
