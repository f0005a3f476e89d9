import { Activity } from "../async/activity.js";
import { withDeadline } from "../async/deadline.js";
import type { Undo } from "../async/emitter.js";
import type { BundleFiles } from "../bundle/bundle-files.js";
import type { Limits } from "../bundle/limits.js";
import type { Release } from "../bundle/release.js";
import { locate, type MortiseError, type Place, type Problem } from "../errors/errors.js";
import { discreetly } from "../errors/logger.js";
import type { ParameterDescription } from "../factories/describe.js";
import type { PointDeclaration } from "../manifest/manifest.js";
import type { Bundle } from "../registry/bundle.js";
import type { BundleStorage } from "../registry/bundle-storage.js";
import { confinements } from "../registry/confinement.js";
import type { Contract } from "../registry/contract.js";
import { asError, noteOwner } from "../registry/fault.js";
import type { Registry } from "../registry/registry.js";
import type { DataAccess, MigrationName } from "../storage/access.js";
import { storageOver } from "../storage/storage-api.js";
import type { IsolationLevel, RuntimeStatus } from "./isolation-level.js";
import { type FactoryRequest, makeFactory } from "./make-factory.js";

/** Is told when one instance's code is being loaded, so that it can tell later what the process died of. */
export interface LoadObserver {
  /** Gives what ends it. */
  begin(isAsynchronous: boolean): () => void;
  unloaded(): void;
}

/** What the host gives to every bundle's code. */
export interface RuntimeOptions {
  /** The built-in classes and the host's, by the name that a manifest gives. */
  readonly classes: ReadonlyMap<string, unknown>;
  /** The host's modules, by specifier. */
  readonly shared: ReadonlyMap<string, unknown>;
  readonly root: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly limits: Limits;
  readonly data: DataAccess;
  /** The process is there for this code alone, as a job's is, so its mistakes may end it. */
  readonly uncontained?: boolean;
  /** For an isolated bundle's own side, where it is the host that has to wait. */
  readonly hold?: () => Undo;
  readonly observeLoads?: (release: Release) => LoadObserver;
}

const instances = new WeakMap<Bundle, BundleInstance>();

/** Not enumerable, so that to copy or log a bundle makes no folder. */
const DATA_MEMBERS = {
  storage: {
    get(this: Bundle): BundleStorage | undefined {
      return instances.get(this)?.storage;
    },
  },
  dataDirectory: {
    get(this: Bundle): string | undefined {
      return instances.get(this)?.dataDirectory;
    },
  },
};

/** Undefined for anything but a bundle. */
export function instanceOf(bundle: unknown): BundleInstance | undefined {
  return instances.get(bundle as Bundle);
}

/** For the layers that load a class by `bundle.load`, and can wait. */
export async function loadAhead(bundle: Bundle, classNames: readonly string[]): Promise<void> {
  const instance = instances.get(bundle);
  if (instance && (instance.mayAwait || instance.isolation !== "none")) await instance.loadAhead(classNames);
}

/**
 * One release with its own modules and lifetime. This class has the lifetime. A runtime's subclass has the abstract
 * methods, which are the only ways into the bundle's code. What they throw says where the fault is.
 */
export abstract class BundleInstance {
  readonly release: Release;
  readonly files: BundleFiles;
  /** The bundles it can import. If one of them is replaced, so is this. */
  readonly required: readonly BundleInstance[];
  readonly bundle: Bundle;
  readonly holds = new Activity();
  /** The latest error that its code threw outside any call of Mortise's. */
  backgroundProblem: Problem | undefined;
  protected readonly options: RuntimeOptions;
  protected readonly registry: Registry;
  readonly #lifetime = new AbortController();
  readonly #cleanUps = new Set<{ readonly run: () => unknown }>();
  #storage: BundleStorage | undefined;

  constructor(
    release: Release,
    files: BundleFiles,
    required: readonly BundleInstance[],
    options: RuntimeOptions,
    registry: Registry,
  ) {
    const { id, version, manifest } = release;
    this.release = release;
    this.files = files;
    this.required = required;
    this.options = options;
    this.registry = registry;
    const lifetime = this.#lifetime;
    const bundle: Omit<Bundle, keyof typeof DATA_MEMBERS> = {
      id,
      version,
      hash: release.hash,
      about: manifest.about,
      home: `${options.root}/extensions/${id}`,
      logger: discreetly(registry.logger),
      // Node makes a controller's signal on first access, and most bundles never ask.
      get signal(): AbortSignal {
        return lifetime.signal;
      },
      onUnload: (run: () => unknown) => this.#onUnload(run),
      hold: () => options.hold?.() ?? this.#hold(),
      locate: (path: string) => {
        const found = files.find(path);
        return found === undefined ? undefined : files.locate(found);
      },
      load: (name: string) => this.loadClass(name),
      use: registry.use.bind(registry),
      useAsync: registry.useAsync.bind(registry),
    };
    this.bundle = Object.freeze(Object.defineProperties(bundle, DATA_MEMBERS)) as Bundle;
    instances.set(this.bundle, this);
  }

  /** What a class name in the manifest stands for. */
  abstract loadClass(name: string): unknown;

  /** What a bundle that requires this one gets for `import "<id>/<subpath>"`. The subpath may be empty. */
  abstract loadModule(subpath: string): unknown;

  /** Whether that module, or one that it imports, has a top-level `await`. It runs no code. */
  abstract moduleAwaits(subpath: string): boolean;

  /** Afterwards `loadModule` need not wait, and says what went wrong if anything did. Never rejects. */
  abstract loadModuleAhead(subpath: string): Promise<void>;

  /** The same for `loadClass`. It loads only those of the classes whose modules have a top-level `await`. */
  abstract loadAhead(classNames: readonly string[]): Promise<void>;

  abstract loadContract(point: PointDeclaration): Contract;

  /** Makes an instance and gives it its parameters. */
  abstract createFactory(request: FactoryRequest): object;

  /** `factory` came from `createFactory`, and `declared` has the names that the manifest sets. */
  abstract describeFactory(factory: object, contract: Contract | undefined, declared: string[]): ParameterDescription[];

  /** The same from the class alone, if that has a schema. */
  abstract describeClass(
    name: string,
    contract: Contract | undefined,
    declared: string[],
  ): ParameterDescription[] | undefined;

  /** Loads what `<migrations>` names. */
  abstract listMigrations(): Promise<MigrationName[]>;

  /** `id` is from `listMigrations`. */
  abstract runMigration(id: string): Promise<void>;

  /** Lets go of the code, after the bundle's own clean-up. */
  protected abstract close(): unknown;

  get storage(): BundleStorage {
    this.#storage ??= storageOver((request) => this.options.data.ask(this.release, request));
    return this.#storage;
  }

  get dataDirectory(): string {
    return this.options.data.directory(this.release);
  }

  get isolation(): IsolationLevel {
    return "none";
  }

  /** Undefined unless it is isolated. */
  get runtimeStatus(): RuntimeStatus | undefined {
    return undefined;
  }

  /** Does, without blocking, what making or calling that factory would wait for. Undefined if nothing. Never rejects. */
  whenReady(_request: FactoryRequest): Promise<void> | undefined {
    return undefined;
  }

  /** Hears that its runtime has stopped, and all its state is lost. It can be started again after `delay` ms. */
  onStop(_listener: (delay: number) => void): Undo {
    return () => {};
  }

  /** Does beforehand what would make the first load hold up the process. */
  async prepare(): Promise<void> {
    if (this.release.entry !== undefined) await this.files.prepare();
  }

  /** Runs what makes its factories or actions. If that exits or loops, this throws. */
  guard<T>(task: () => T): T {
    return task();
  }

  /** Resolves once what its code left to happen at once has happened, and set `backgroundProblem` if it failed. */
  async settle(): Promise<void> {}

  /** Says where its code threw that, outside any call of Mortise's. */
  explainUncaught(thrown: unknown): MortiseError {
    return this.explain(thrown, { file: this.release.file }, "It failed in a timer, listener or promise of its own: ");
  }

  /** Gives what its code threw a place: its own if that is known, else `fallback`. */
  protected explain(thrown: unknown, fallback: Place, lead: string): MortiseError {
    return locate(thrown, fallback, "LOAD_FAILED", lead);
  }

  /** What `createFactory` does where the class is at hand. What it throws has no place yet. */
  protected makeFactory(request: FactoryRequest): object {
    const { load, locate } = this.bundle;
    return makeFactory(request, {
      variables: this.variables,
      resolveClass: load,
      locate,
      unused: request.unused,
      isSandboxed: this.isolation === "sandbox",
      confinement: confinements.get(this.bundle),
    });
  }

  /** Whether any of the code that it can reach may have a top-level `await`. */
  get mayAwait(): boolean {
    return this.release.mayAwait === true || this.required.some((other) => other.mayAwait);
  }

  /** The values of `$NAME$` in parameters. */
  protected get variables(): ReadonlyMap<string, string> {
    const { root, variables } = this.options;
    const { id, home } = this.bundle;
    return new Map(
      Object.entries({ ...variables, HOME: home, ROOT: root, SERVLET_HOME: `${root}/extensions/servlet/${id}` }),
    );
  }

  /** Fires the signal and runs all clean-up, going on past failures. */
  async unload(): Promise<void> {
    this.#lifetime.abort();
    noteOwner(this.#lifetime.signal.reason, this.release);
    for (const { run } of [...this.#cleanUps].reverse()) await this.#cleanUp(run);
    this.#cleanUps.clear();
    await this.close();
  }

  reportDisposeFault(error: unknown, { pointId, extensionId }: { pointId?: string; extensionId?: string } = {}): void {
    this.registry.reportFault({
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
      await withDeadline(run(), this.options.limits.unloadTimeout, `The clean-up of "${this.release.id}"`);
    } catch (error) {
      this.reportDisposeFault(error);
    }
  }
}
