import { dirname } from "node:path";
import { type Undo, unknownEvent } from "../async/emitter.js";
import type { IsolationLevel } from "../bundle/isolation.js";
import type { Limits } from "../bundle/limits.js";
import { kindOfPath } from "../bundle/read-bundle.js";
import { checkArgument } from "../errors/check-arguments.js";
import { MortiseError, type Problem } from "../errors/errors.js";
import type { ParameterDescription } from "../factories/describe.js";
import type { Bundle } from "../registry/bundle.js";
import type { Registry } from "../registry/registry.js";
import { ownModules } from "../runtime/own-modules.js";
import { FolderSource } from "../sources/folder-source.js";
import { listDirectory } from "../sources/local-entry.js";
import { FileSource } from "../sources/local-source.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { Scanner } from "../sources/scan/scanner.js";
import type { Source } from "../sources/source.js";
import { openUri } from "../sources/uri-source.js";
import type { Settings } from "../store/settings.js";
import { absolutePath } from "./administration/arguments.js";
import { type ConfigureOptions, Configuring, type SwitchOptions, warnIfUnknown } from "./administration/configuring.js";
import { FollowUp } from "./administration/follow-up.js";
import { Installer, type InstallFileOptions, type InstallOptions } from "./administration/installer.js";
import { isolate } from "./administration/isolate.js";
import { Operations } from "./administration/operations.js";
import { rollBack } from "./administration/rollback.js";
import { ScopedSettings, type ScopeSettings } from "./administration/scoped-settings.js";
import { Tenants } from "./administration/tenants.js";
import { type UninstallOptions, uninstall } from "./administration/uninstall.js";
import { noteClosedPoints } from "./held-back.js";
import type { ManagerInternals } from "./manager-internals.js";
import { createInternals } from "./manager-internals.js";
import { fileDeclaring, type ObjectKey } from "./object-key.js";
import { configure, type ManagerOptions } from "./options.js";
import type { ParameterInputs } from "./parameters/input.js";
import type { ManagerParts } from "./parts.js";
import { createParts } from "./parts.js";
import type { ExtensionsFileProcessor, FileFilter } from "./processor.js";
import { Processors } from "./processors.js";
import { StatusPublisher } from "./report/host-status.js";
import { Notifier } from "./report/notifier.js";
import { idsOf, type Overview, overviewOf } from "./report/overview.js";
import { type PendingBundle, pendingOf } from "./report/pending.js";
import { type BundleStatus, liveStatuses } from "./report/status.js";
import type { Changes } from "./update/changes.js";
import type { Reveal } from "./update/loaded-declaration.js";
import { Updater } from "./update/updater.js";
import { Watcher } from "./watcher.js";

/** Keeps a registry in step with folders of bundles and with an administrator's settings. */
export class ExtensionsManager {
  readonly registry: Registry;
  /** The `root` option, with no slash at its end. */
  readonly root: string;
  readonly limits: Limits;
  /** @internal */
  readonly internals: ManagerInternals;
  readonly #scanner: Scanner;
  readonly #processors: Processors;
  readonly #notifier: Notifier;
  readonly #updater: Updater;
  readonly #parts: ManagerParts;
  readonly #operations: Operations;
  readonly #configuring: Configuring;
  readonly #tenants: Tenants;
  readonly #followUp: FollowUp;
  readonly #scoped: ScopedSettings;
  readonly #installer: Installer;
  readonly #statusPublisher: StatusPublisher;
  readonly #lifetime = new AbortController();
  #watcher: Watcher | undefined;
  #closing: Promise<void> | undefined;

  constructor(registry: Registry, options: ManagerOptions = {}) {
    const configuration = configure(options, ownModules());
    const parts = createParts(configuration, registry);
    this.registry = registry;
    this.root = configuration.root;
    this.limits = configuration.limits;
    this.#parts = parts;
    this.#scanner = parts.scanner;
    this.#processors = new Processors(options.processors ?? [], configuration, this);
    this.#notifier = new Notifier(registry.safeLogger);
    const reveal: Reveal = (...given) => this.#followUp.reveal(...given);
    this.#updater = new Updater({ ...parts, reveal, hooks: this.#processors, listener: this.#notifier });
    this.#operations = new Operations(this.#updater, parts.settings, () => this.#followUp.run());
    this.#tenants = new Tenants({
      ...{ configuration, registry, snapshot: () => this.#updater.snapshot },
      onChange: (pointIds) => this.#notifier.registryChanged(pointIds),
    });
    this.#followUp = new FollowUp(this.#updater, this.#operations, this.#tenants, parts);
    this.#scoped = new ScopedSettings(this.#tenants, parts);
    this.#configuring = new Configuring(this.#operations, this.#scoped, parts);
    this.#installer = new Installer(this.#operations, { ...parts, updater: this.#updater, hooks: this.#processors });
    this.internals = createInternals(this.#updater, configuration, this.#scanner);
    this.#statusPublisher = new StatusPublisher(configuration, registry, this.#notifier, {
      countFiles: () => this.#updater.files.length,
      instances: this.internals.instances,
      describe: () => ({ ...this.internals.identity(), overview: this.overview() }),
    });
    if (configuration.heldBack && !configuration.passive) noteClosedPoints(registry);
    this.#processors.open();
  }

  /** Fires when the manager begins to close. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  /** Reads a folder now and in every scan. Resolves to the number of bundles in it. Nothing is registered yet. */
  async addDirectory(directory: string): Promise<number> {
    const path = absolutePath(directory);
    return this.#edit(async () => {
      listDirectory(path);
      await this.#addSource(new FolderSource(path, this.internals.configuration));
      return this.files.filter((file) => dirname(file.path) === path).length;
    });
  }

  /** The same for one zip, jar, XML file or folder, wherever it is. */
  async addFile(file: string): Promise<ExtensionsFile> {
    const path = absolutePath(file);
    return this.#edit(async () => {
      kindOfPath(path);
      const added = await this.#addSource(new FileSource(path, this.internals.configuration));
      if (added) return added;
      throw new MortiseError("INVALID_ARGUMENT", "This path is ignored. Call removeIgnore first.", { file: path });
    });
  }

  /** Adds the XML at a `file:` or `data:` URI. It is read once, and later changes are not seen. */
  addURI(given: string | URL): Promise<ExtensionsFile> {
    return this.#edit(async () => (await this.#addSource(await openUri(given))) as ExtensionsFile);
  }

  /** From the next scan on, the path counts as absent. This is stored. */
  addIgnore(file: string): Promise<void> {
    return this.#edit(() => this.#configuring.setIgnored(file, true));
  }

  removeIgnore(file: string): Promise<void> {
    return this.#edit(() => this.#configuring.setIgnored(file, false));
  }

  /** Finds new, modified and deleted files, and resolves to how many there are. It registers nothing. */
  scanForChanges(): Promise<number> {
    return this.#updater.turn(async () => {
      await this.#updater.stage(await this.#updater.scan(0));
      this.#scanner.count();
      return this.numNew + this.numModified + this.numDeleted;
    });
  }

  /** This and the other three counts are of the latest scan. */
  get numNew(): number {
    return this.#scanner.counts.new;
  }

  get numModified(): number {
    return this.#scanner.counts.modified;
  }

  get numUnmodified(): number {
    return this.#scanner.counts.unmodified;
  }

  get numDeleted(): number {
    return this.#scanner.counts.deleted;
  }

  /** Hands each file that passes `filter` to `processor`. If that throws, `done` is told, and this rejects. */
  async processFiles(processor: ExtensionsFileProcessor, filter?: FileFilter): Promise<void> {
    if (Object(processor) !== processor || (filter != null && typeof filter !== "function"))
      throw new MortiseError("INVALID_ARGUMENT", "Give a processor object, and as the filter a function or nothing.");
    const files = await this.#updater.turn(() => this.files.filter((file) => filter?.(file) ?? true));
    try {
      await processor.begin?.(this, files.length);
      for (const file of files) await processor.processFile?.(this, file);
    } catch (error) {
      await processor.done?.(this, error);
      throw error;
    }
    await processor.done?.(this);
  }

  /** With those found deleted, until that is registered. */
  get files(): ExtensionsFile[] {
    return this.#scanner.files;
  }

  getFileByURI(uri: string | URL): ExtensionsFile | undefined {
    return this.files.find((file) => file.uri === String(uri));
  }

  /** The file that declares something. Of several, the one that runs. */
  getFileByObjectKey(key: ObjectKey): ExtensionsFile | undefined {
    checkArgument(key !== undefined && key !== null, "getFileByObjectKey", "an id or an object as `key`", key);
    return fileDeclaring(key, this.#updater.snapshot, this.#scanner);
  }

  /** The running version of a bundle. */
  getBundle(id: string): Bundle | undefined {
    return this.#updater.snapshot?.running.get(id)?.instance.bundle;
  }

  /** What an extension's action factory takes. This loads it, so it is undefined for one that is off or broken. */
  describeParameters(id: string): ParameterDescription[] | undefined {
    const extension = this.registry.getExtension(id);
    if (!extension?.bundle || !this.registry.isEnabled(extension)) return undefined;
    const declarations = this.#updater.snapshot?.running.get(extension.bundle.id)?.loadedExtensions;
    return declarations
      ?.find((loaded) => loaded.id === extension.declaredId)
      ?.describe(this.registry.getExtensionPoint(extension.pointId));
  }

  /**
   * A copy of the settings as they were last read.
   * @internal
   */
  get settings(): Settings {
    return structuredClone(this.#parts.settings.value);
  }

  /** What is wrong with the folders or the store. A bundle's problems are in `bundles()`. */
  get problems(): Problem[] {
    return this.#updater.problems;
  }

  /** Applies what has changed in the folders and the settings. Resolves when that is live. */
  scan(): Promise<Changes> {
    return this.#operations.run(async () => {
      // What starts in the first scan may already use a point for a tenant.
      if (!this.#updater.snapshot) await this.#followUp.readScopes();
      return this.#operations.scan();
    });
  }

  /** A row for each bundle that runs, followed by one for each of its other files; and one for each file that does not. */
  bundles(): BundleStatus[] {
    const { snapshot } = this.#updater;
    return snapshot ? liveStatuses(snapshot, this.registry) : [];
  }

  /** The files that wait for `install`, with what each would change. */
  pending(): PendingBundle[] {
    const { snapshot } = this.#updater;
    return snapshot ? pendingOf(snapshot) : [];
  }

  overview(): Overview {
    return overviewOf(this.#updater.snapshot, this.registry, this.#parts.history.value, this.problems);
  }

  /** One switch for whatever bundle, point, extension or plug-in has the id. Resolves once it is stored and live. */
  enable(id: string, options: SwitchOptions | undefined): Promise<Changes>;
  enable(id: string): Promise<Changes>;
  enable(id: string, options?: SwitchOptions): Promise<Changes> {
    return this.#switch(id, true, options);
  }

  /** An id that nothing has yet is stored too, with a warning. */
  disable(id: string, options: SwitchOptions | undefined): Promise<Changes>;
  disable(id: string): Promise<Changes>;
  disable(id: string, options?: SwitchOptions): Promise<Changes> {
    return this.#switch(id, false, options);
  }

  /**
   * Replaces the overrides of an extension's parameters; `{}` removes them. Rejects, storing nothing, if they do not
   * work.
   */
  configure(id: string, parameters: ParameterInputs, options?: ConfigureOptions): Promise<Changes> {
    return this.#inOneTurn(() => this.#configuring.configure(id, parameters, options));
  }

  /** The names of the scopes that have settings of their own. */
  scopes(): Promise<string[]> {
    return this.#scoped.names();
  }

  getScope(scope: string): Promise<ScopeSettings> {
    return this.#scoped.get(scope);
  }

  /** Deletes a scope's switches, parameters and secrets. What bundles have stored for it stays. */
  removeScope(scope: string): Promise<Changes> {
    return this.#inOneTurn(() => this.#scoped.remove(scope));
  }

  /** Approves a pending file, or undoes a rollback. With `hash`, it rejects if the file is no longer that content. */
  install(id: string, hash?: string, options?: InstallOptions): Promise<Changes> {
    return this.#installer.install(id, hash, options);
  }

  /** Validates, approves and tries a bundle, and only then writes it into the first folder under `name`. */
  installFile(
    name: string,
    bytes: Uint8Array | AsyncIterable<Uint8Array>,
    options?: InstallFileOptions,
  ): Promise<Changes> {
    return this.#installer.installFile(name, bytes, options);
  }

  /**
   * Deletes the bundle's files and copies, also if its files have vanished, and hides a folder under another name. Its
   * switches, parameters and data stay stored, unless `purge` is set.
   */
  uninstall(id: string, options: UninstallOptions | undefined): Promise<Changes>;
  uninstall(id: string): Promise<Changes>;
  uninstall(id: string, options?: UninstallOptions): Promise<Changes> {
    return this.#operations.run(() => uninstall(id, options, this.#operations, this.#parts, this.#scoped));
  }

  /**
   * Goes back to the version that ran before. That holds until the bundle's file changes, or `install` is called.
   * Bundles that were updated together can be given together.
   */
  rollback(id: string | readonly string[]): Promise<Changes> {
    return this.#inOneTurn(() => rollBack(id, this.#operations, this.#parts));
  }

  /** Sets one bundle's level, at or above the host's. Rejects, storing nothing, if it does not work there. */
  isolate(id: string, level: IsolationLevel): Promise<Changes> {
    return this.#inOneTurn(() => isolate(id, level, this.#operations, this.#parts));
  }

  on(event: "change", listener: (changes: Changes) => unknown): Undo {
    if (event !== "change") throw unknownEvent(event);
    return this.#notifier.changes.on(listener);
  }

  /** Tells the processors that start-up is over. `createHost` calls it after the first scan. */
  ready(): Promise<void> {
    return this.#processors.ready();
  }

  /** Scans whenever the folders or the settings change, until `close`. This keeps the process alive. */
  watch(): void {
    if (this.#closing) return;
    const scan = (deletionGrace: number): Promise<Changes> =>
      this.#operations.run(() => this.#operations.scan({ deletionGrace }));
    this.#watcher ??= new Watcher(this.#scanner, this.internals.configuration.store, this.registry.safeLogger, scan);
    this.#statusPublisher.setWatching();
  }

  /** Stops watching, and unloads every bundle. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    this.#lifetime.abort();
    await Promise.all([this.#watcher?.close(), this.#statusPublisher.close()]);
    await this.#operations.run(() => this.#tenants.settled().then(() => this.#updater.close()));
  }

  /** Changes what the next scan sees. */
  async #edit<T>(task: () => Promise<T>): Promise<T> {
    const result = await this.#updater.turn(task);
    this.#watcher?.hint();
    return result;
  }

  /** Gives the file at its location, if it is one. */
  async #addSource(source: Source): Promise<ExtensionsFile | undefined> {
    this.#scanner.add(source);
    await this.#updater.stage(await this.#updater.scan(Number.POSITIVE_INFINITY));
    return this.#scanner.get(source.location);
  }

  #inOneTurn(action: () => Promise<Changes>): Promise<Changes> {
    return this.#operations.run(() => this.#updater.turn(action));
  }

  #switch(id: string, enabled: boolean, options: SwitchOptions | undefined): Promise<Changes> {
    return this.#operations.run(async () => {
      const changes = await this.#updater.turn(() => this.#configuring.setEnabled(id, enabled, options));
      warnIfUnknown(id, idsOf(this.overview()), this.registry.safeLogger);
      return changes;
    });
  }
}
