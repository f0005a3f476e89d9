import type { Undo } from "../async/emitter.js";
import { Queue } from "../async/queue.js";
import { MortiseError, type Problem } from "../errors/errors.js";
import type { Registry } from "../registry/registry.js";
import { isTransient } from "../resolve/failures.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import { Scanner } from "../sources/scan/scanner.js";
import { SETTINGS, type Settings } from "../store/settings.js";
import { StoredDocument } from "../store/stored-document.js";
import type { Configuration } from "./options.js";
import type { Processors } from "./processors.js";
import { Notifier } from "./report/notifier.js";
import { type Changes, NO_CHANGES } from "./update/changes.js";
import { Housekeeping } from "./update/housekeeping.js";
import type { Snapshot } from "./update/snapshot.js";
import { Deployment, type Target } from "./update/updater.js";

export interface RegisterOptions {
  /** Load the files' bundles afresh, even if they are unmodified. */
  readonly force: boolean;
  /** Also unregister the bundles whose files are gone. */
  readonly unregisterMissing: boolean;
}

/** One manager's moving parts: the files as scanned, the settings, and what runs. Callers take turns by `step`. */
export class Installation {
  readonly configuration: Configuration;
  readonly registry: Registry;
  readonly scanner: Scanner;
  readonly settings: StoredDocument<Settings>;
  readonly deployment: Deployment;
  readonly notifier: Notifier;
  readonly housekeeping: Housekeeping;
  readonly #steps = new Queue();
  readonly #stopListening: Undo;
  #closed = false;

  constructor(configuration: Configuration, registry: Registry, processors: Processors) {
    this.configuration = configuration;
    this.registry = registry;
    this.scanner = new Scanner(configuration);
    if (configuration.store.folder) this.scanner.directories.add(configuration.store.folder.directory);
    this.settings = new StoredDocument(configuration.store, SETTINGS);
    this.notifier = new Notifier(registry.logger);
    this.deployment = new Deployment(configuration, registry, processors, (changes) =>
      this.notifier.switched(this.deployment.snapshot as Snapshot, changes),
    );
    this.housekeeping = new Housekeeping(this);
    this.#stopListening = registry.on("change", ({ pointIds }) => {
      if (!this.deployment.absorbs(pointIds)) this.notifier.changes.emit({ ...NO_CHANGES, pointIds });
    });
  }

  /** What is wrong with the folders or the store, rather than with a bundle. */
  get problems(): Problem[] {
    const { settings, deployment, housekeeping, scanner, configuration } = this;
    const stored = [settings, deployment.historyKeeper.document, configuration.store.folder, housekeeping];
    return [...stored.flatMap((part) => part?.problem ?? []), ...scanner.problems];
  }

  /** The files as they were last registered. */
  get files(): readonly ExtensionsFile[] {
    return this.deployment.snapshot?.input.files ?? [];
  }

  step<T>(task: () => T | Promise<T>): Promise<T> {
    return this.#steps.run(() => {
      if (this.#closed) throw new MortiseError("HOST_CLOSED", "The host is closed. Create another.");
      return task();
    });
  }

  async scan(deletionGrace = 0): Promise<void> {
    const history = this.deployment.historyKeeper.document;
    await this.configuration.store.folder?.refresh();
    await Promise.all([this.settings.refresh(), this.deployment.snapshot ? undefined : history.refresh()]);
    await this.scanner.scan({
      ignored: this.settings.value.ignored,
      formerPaths: new Set(Array.from(history.value.bundles.values(), ({ file }) => file)),
      deletionGrace,
      beforeStaging: () => this.housekeeping.holdAll(),
    });
  }

  /** Takes these files as they are now, and leaves the others as they were last registered. */
  async register(given: readonly ExtensionsFile[], { force, unregisterMissing }: RegisterOptions): Promise<Changes> {
    const missing = unregisterMissing ? this.scanner.files.filter(({ status }) => status === "deleted") : [];
    // One that a later scan has superseded waits for the next run.
    const taken = [
      ...given.filter((file) => file.status !== "deleted" && this.scanner.get(file.path) === file),
      ...missing,
    ];
    const files = new Map(this.files.map((file) => [file.path, file]));
    if (unregisterMissing)
      for (const path of files.keys()) if (!this.scanner.get(path)) missing.push(files.get(path) as ExtensionsFile);
    const changed = missing.length > 0 || taken.some((file) => force || files.get(file.path) !== file);
    for (const file of taken) files.set(file.path, file);
    for (const { path } of missing) files.delete(path);

    await this.settings.refresh();
    const forced = new Set(force ? taken.map(({ bundleId }) => bundleId) : []);
    const changes = changed || this.#isBehind() ? await this.apply({ files: [...files.values()], forced }) : NO_CHANGES;
    for (const file of taken) this.scanner.settle(file);
    if (changes === NO_CHANGES) await this.#tidy(this.housekeeping.due);
    return changes;
  }

  /** Makes the registered files and the stored settings live, or what `target` puts in their place. */
  async apply(target: Partial<Target> = {}): Promise<Changes> {
    try {
      return await this.deployment.apply({
        files: this.files,
        settings: this.settings.value,
        settingsProblem: this.#settingsProblem(),
        ...target,
      });
    } finally {
      await this.#tidy(true);
    }
  }

  close(): Promise<void> {
    return this.step(async () => {
      this.#closed = true;
      this.#stopListening();
      await this.deployment.close();
      await this.housekeeping.close();
    });
  }

  #settingsProblem(): Problem | undefined {
    return this.settings.known ? undefined : this.settings.problem;
  }

  /** Whether there is something to do although no file has changed. */
  #isBehind(): boolean {
    const { snapshot } = this.deployment;
    if (snapshot?.input.settings !== this.settings.value) return true;
    const heldFor = snapshot.held?.code === "SAFE_MODE" ? undefined : snapshot.held;
    return heldFor?.message !== this.#settingsProblem()?.message || snapshot.failures.all.some(isTransient);
  }

  async #tidy(due: boolean): Promise<void> {
    if (due) await this.housekeeping.run();
    this.notifier.log("host", this.problems);
  }
}
