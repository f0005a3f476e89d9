import { basename } from "node:path";
import { readHead } from "../bundle/read-bundle.js";
import { placeIn } from "../bundle/release.js";
import { checkArgument, checkIsOptions, isRecord } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";
import { refuseSlips } from "../errors/unknown-options.js";
import type { ExtensionsManager } from "../index.js";
import { asError } from "../registry/fault.js";
import type { ConfigurationRecord } from "./database/configuration-records.js";
import { isOutage } from "./database/database.js";
import { noFiles } from "./files.js";
import { findPlugin, type InstalledPlugin, installedPlugins, isSandboxed } from "./installed-plugins.js";
import type { JobsOptions } from "./options.js";
import { type Conversation, converse, type DialogueOptions } from "./plugin/dialogue.js";
import { secretNamesOf } from "./plugin/parameter.js";
import type { DetectedFile, GuiContext, MainType } from "./plugin/plugin.js";
import { loadPluginClass, type PluginClass } from "./plugin/plugin-class.js";
import type { ResolveFile } from "./plugin/read-answers.js";
import { NO_VALUES, ValueCodec } from "./plugin/stored-values.js";
import { type Visit, visit } from "./plugin/visit.js";
import { infoOf, type PluginInfo } from "./plugin-info.js";
import type { StoredSecrets } from "./stored-secrets.js";

/** A plug-in that suits, and the configuration with which it does. */
export interface PluginMatch {
  readonly plugin: PluginInfo;
  readonly configurationId: string | undefined;
  readonly configurationName: string | undefined;
}

/** @internal */
export interface OpenPlugin extends InstalledPlugin {
  readonly type: PluginClass;
  readonly info: PluginInfo;
}

/** A host's plug-ins. Asking about one loads its class. */
export class Plugins {
  readonly #manager: ExtensionsManager;
  readonly #options: JobsOptions;
  readonly #secrets: StoredSecrets;
  readonly #asked = new WeakSet<object>();
  readonly #configurationsOf: (pluginId: string) => Promise<ConfigurationRecord[]>;

  /** @internal */
  constructor(
    manager: ExtensionsManager,
    options: JobsOptions,
    configurationsOf: (pluginId: string) => Promise<ConfigurationRecord[]>,
    secrets: StoredSecrets,
  ) {
    this.#secrets = secrets;
    this.#manager = manager;
    this.#options = options;
    this.#configurationsOf = configurationsOf;
  }

  /** Throws if it is unknown, off or broken. */
  get(id: string): PluginInfo {
    return open(findPlugin(this.#manager, id)).info;
  }

  /** Those that can be used: by `owner`, if that is given. One that fails to load is a fault, and is left out. */
  async list(filter: { readonly owner?: string; readonly mainType?: MainType } = {}): Promise<PluginInfo[]> {
    checkIsOptions(filter, "plugins.list");
    refuseSlips(Object(filter), ["owner", "mainType"], "plugins.list");
    const { owner, mainType } = filter;
    const usable = await this.#usable(owner);
    return usable.map(({ info }) => info).filter((info) => mainType === undefined || info.mainType === mainType);
  }

  /** Those to offer on a page. `item` is what `isInContext` gets. */
  async inContext(owner: string, context: GuiContext, item?: unknown): Promise<PluginMatch[]> {
    checkArgument(isRecord(context), "plugins.inContext", "{ item, type } as `context`", context);
    return this.#match(
      owner,
      ({ traits }) => traits.guiContexts.some((one) => one.item === context.item && one.type === context.type),
      async ({ plugin, call }) =>
        context.type === "LIST" || !(await call("isInContext", () => plugin.isInContext?.(context, item))),
    );
  }

  /** The importers that say that one of the owner's files is theirs. */
  async detect(owner: string, name: string): Promise<PluginMatch[]> {
    checkArgument(typeof name === "string", "plugins.detect", "a file's name as `name`", name);
    return this.#match<DetectedFile>(
      owner,
      ({ traits, detects }) => detects && traits.mainType === "IMPORT",
      async ({ plugin, call }, file) => (await call("isImportable", () => plugin.isImportable?.(file))) === true,
      async ({ id }) => {
        const path = await this.#filesOf(owner, id)("file", name);
        return { name: basename(name), path, head: readHead(path) };
      },
    );
  }

  /** @internal */
  async open(id: string, owner: string): Promise<OpenPlugin> {
    const plugin = open(findPlugin(this.#manager, id));
    if (await this.#mayUse(owner, plugin)) return plugin;
    throw new MortiseError("FORBIDDEN", `"${owner}" may not use the plug-in "${id}".`);
  }

  /** @internal */
  async converse(
    { type }: OpenPlugin,
    options: Omit<DialogueOptions, "resolveFile" | "listItems" | "timeout" | "keyring">,
  ): Promise<Conversation> {
    const conversation = await converse(type, {
      ...options,
      resolveFile: this.#filesOf(options.owner, type.id),
      listItems: async (itemType) => this.#options.items?.(options.owner, itemType),
      timeout: this.#manager.limits.callTimeout,
      keyring: this.#manager.internals.configuration.keyring,
    });
    await this.#secrets.ofForms(
      type,
      options.purpose,
      conversation.forms.flatMap((form) => secretNamesOf(form.parameters)),
    );
    return conversation;
  }

  /**
   * Reads records, and again if their plug-ins' classes say that something in them is secret. One that is off cannot say.
   * @internal
   */
  async withSecretsHidden<T extends { readonly pluginId: string }>(read: () => Promise<T[]>): Promise<T[]> {
    const records = await read();
    const ids = new Set(records.map(({ pluginId }) => pluginId));
    let hasMoved = false;
    for (const installed of installedPlugins(this.#manager).filter(({ declaration }) => ids.has(declaration.id))) {
      const hide = async (): Promise<boolean> => this.#secrets.ofClass(open(installed).type);
      if (!this.#asked.has(installed.declaration) && (await hide().catch(orIfBroken))) hasMoved = true;
      this.#asked.add(installed.declaration);
    }
    return hasMoved ? read() : records;
  }

  #filesOf(owner: string, pluginId: string): ResolveFile {
    return async (kind, name) => (this.#options.files ?? noFiles)({ kind, name, owner, pluginId });
  }

  async #mayUse(owner: string, { info }: OpenPlugin): Promise<boolean> {
    return !this.#options.mayUse || (await this.#options.mayUse(owner, info)) === true;
  }

  async #usable(owner: string | undefined): Promise<OpenPlugin[]> {
    const usable: OpenPlugin[] = [];
    for (const installed of installedPlugins(this.#manager)) {
      if (isSandboxed(installed, this.#manager)) continue;
      const plugin = await this.#contain(installed, "load", async () => open(installed));
      if (plugin && (owner === undefined || (await this.#mayUse(owner, plugin)))) usable.push(plugin);
    }
    return usable;
  }

  /** Asks each candidate once for each of its configurations, and once with none unless it needs one. */
  async #match<T = undefined>(
    owner: string,
    isCandidate: (type: PluginClass) => boolean,
    suits: (visit: Visit, subject: T) => Promise<boolean>,
    subjectFor?: (type: PluginClass) => Promise<T>,
  ): Promise<PluginMatch[]> {
    const matches: PluginMatch[] = [];
    for (const plugin of (await this.#usable(owner)).filter(({ type }) => isCandidate(type))) {
      const { type, info } = plugin;
      const subject = (await subjectFor?.(type)) as T;
      const configurations = info.supportsConfigurations ? await this.#configurationsOf(info.id) : [];
      for (const record of info.requiresConfiguration ? configurations : [undefined, ...configurations]) {
        const suited = await this.#contain(plugin, "prepare", async () => {
          const codec = new ValueCodec(this.#filesOf(owner, info.id), this.#manager.internals.configuration.keyring);
          const configuration = await codec.restore(record?.content ?? NO_VALUES);
          const timeout = this.#manager.limits.callTimeout;
          return codec.discreetly(() =>
            visit(type, { owner, configuration, timeout }, (visiting) => suits(visiting, subject)),
          );
        });
        if (suited) matches.push({ plugin: info, configurationId: record?.id, configurationName: record?.name });
      }
    }
    return matches;
  }

  #contain<T>(
    { declaration, instance }: InstalledPlugin,
    phase: "load" | "prepare",
    work: () => Promise<T>,
  ): Promise<T | undefined> {
    return work().catch((error: unknown) => {
      const fault = { pointId: undefined, extensionId: declaration.id, bundleId: instance.release.id };
      this.#manager.registry.reportFault({ ...fault, phase, error: asError(error) });
      return undefined;
    });
  }
}

function open(installed: InstalledPlugin): OpenPlugin {
  const { declaration, instance } = installed;
  const type = loadPluginClass(instance.bundle, declaration, placeIn(instance.release));
  return { ...installed, type, info: infoOf(declaration, type) };
}

/** A plug-in that cannot be loaded does not keep its records from being read. */
function orIfBroken(error: unknown): false {
  if (isOutage(error)) throw error;
  return false;
}
