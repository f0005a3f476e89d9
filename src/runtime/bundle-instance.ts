import { Activity } from "../async/activity.js";
import { withDeadline } from "../async/deadline.js";
import type { BundleFiles } from "../bundle/bundle-files.js";
import type { Release } from "../bundle/release.js";
import type { Configuration } from "../manager/options.js";
import type { Bundle } from "../registry/bundle.js";
import { asError } from "../registry/fault.js";
import type { Registry } from "../registry/registry.js";
import { ModuleLoader } from "./modules/module-loader.js";
import { resolveClass } from "./modules/resolve-class.js";

/** One release with its own modules and lifetime. Making one runs none of its code. */
export class BundleInstance {
  readonly release: Release;
  readonly files: BundleFiles;
  /** The bundles it can import. If one of them is replaced, so is this. */
  readonly required: readonly BundleInstance[];
  readonly bundle: Bundle;
  readonly holds = new Activity();
  readonly #configuration: Configuration;
  readonly #registry: Registry;
  readonly #lifetime = new AbortController();
  readonly #cleanUps = new Set<{ readonly run: () => unknown }>();
  #loader: ModuleLoader | undefined;

  constructor(
    release: Release,
    files: BundleFiles,
    required: readonly BundleInstance[],
    configuration: Configuration,
    registry: Registry,
  ) {
    const { id, version, manifest } = release;
    this.release = release;
    this.files = files;
    this.required = required;
    this.#configuration = configuration;
    this.#registry = registry;
    const lifetime = this.#lifetime;
    this.bundle = Object.freeze({
      id,
      version,
      hash: release.hash,
      about: manifest.about,
      home: `${configuration.root}/extensions/${id}`,
      logger: registry.logger,
      // Node makes a controller's signal on first access, and most bundles never ask.
      get signal(): AbortSignal {
        return lifetime.signal;
      },
      onUnload: (run: () => unknown) => this.#onUnload(run),
      hold: () => this.#hold(),
      locate: (path: string) => {
        const found = files.find(path);
        return found === undefined ? undefined : files.locate(found);
      },
      load: (name: string) => this.resolveClass(name),
      use: registry.use.bind(registry),
      useAsync: registry.useAsync.bind(registry),
    });
  }

  /** Made when it is needed, as is `variables`, because many bundles are never used. */
  get loader(): ModuleLoader {
    this.#loader ??= new ModuleLoader({
      bundle: this.bundle,
      files: this.files,
      file: this.release.file,
      main: this.release.manifest.main,
      shared: this.#configuration.shared,
      required: new Map(this.required.map((other) => [other.release.id, other.loader])),
    });
    return this.#loader;
  }

  get variables(): ReadonlyMap<string, string> {
    const { root, variables } = this.#configuration;
    const { id, home } = this.bundle;
    return new Map(
      Object.entries({ ...variables, HOME: home, ROOT: root, SERVLET_HOME: `${root}/extensions/servlet/${id}` }),
    );
  }

  resolveClass(name: string): unknown {
    return resolveClass(name, { classes: this.#configuration.classes, files: this.files, loader: this.loader });
  }

  /** Fires the signal and runs all clean-up, going on past failures. */
  async unload(): Promise<void> {
    this.#lifetime.abort();
    for (const { run } of [...this.#cleanUps].reverse()) await this.#cleanUp(run);
    this.#cleanUps.clear();
    this.loader.unload();
  }

  reportDisposeFault(error: unknown, { pointId, extensionId }: { pointId?: string; extensionId?: string } = {}): void {
    this.#registry.reportFault({
      pointId,
      extensionId,
      bundleId: this.release.id,
      phase: "dispose",
      error: asError(error),
    });
  }

  #hold(): () => void {
    let held = true;
    this.holds.begin();
    return () => {
      if (held) this.holds.end();
      held = false;
    };
  }

  #onUnload(run: () => unknown): () => void {
    const cleanUp = { run };
    if (this.#lifetime.signal.aborted) void this.#cleanUp(run);
    else this.#cleanUps.add(cleanUp);
    return () => void this.#cleanUps.delete(cleanUp);
  }

  async #cleanUp(run: () => unknown): Promise<void> {
    try {
      await withDeadline(run(), this.#configuration.limits.unloadTimeout, `The clean-up of "${this.release.id}"`);
    } catch (error) {
      this.reportDisposeFault(error);
    }
  }
}
