import type { Place } from "../errors/errors.js";
import { MortiseError } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import type { ParameterDescription } from "../factories/describe.js";
import { describeClass, describeParameters } from "../factories/describe.js";
import { asZod4 } from "../factories/zod-3.js";
import type { PointDeclaration, Reference } from "../manifest/manifest.js";
import type { Migration } from "../registry/bundle-storage.js";
import type { Contract } from "../registry/contract.js";
import { checkFor, isContract } from "../registry/contract.js";
import type { MigrationName } from "../storage/access.js";
import { BundleInstance } from "./bundle-instance.js";
import type { FactoryRequest } from "./make-factory.js";
import { checkMigrations } from "./migration-list.js";
import type { Surroundings } from "./modules/base/surroundings.js";
import type { Engine } from "./modules/engine.js";
import type { GraphOptions } from "./modules/module-graph.js";
import { ModuleLoader } from "./modules/module-loader.js";
import { resolveClass, splitClassName } from "./modules/resolve-class.js";
import type { SynchronousClasses } from "./synchronous-classes.js";

/** A bundle whose modules run where this object is. It uses nothing of Node's, so that a sandbox can have one too. */
export abstract class ModuleInstance extends BundleInstance {
  #modules: ModuleLoader | undefined;
  #isClosed = false;

  protected abstract get surroundings(): Surroundings;

  /** Undefined if nothing is remembered from one start to the next. */
  protected abstract get synchronousClasses(): SynchronousClasses | undefined;

  protected abstract createEngine(options: GraphOptions): Engine;

  loadClass(name: string): unknown {
    return resolveClass(name, { classes: this.options.classes, files: this.files, loader: this.loader });
  }

  loadModule(subpath: string): unknown {
    const { id, manifest } = this.release;
    const wanted = subpath || manifest.main;
    const path = this.#modulePath(subpath);
    if (path !== undefined) return this.loader.load(path);
    const reason = `The bundle "${id}" has no ${wanted || "index.js or index.ts, and no <main>"}.`;
    throw new MortiseError("MODULE_NOT_FOUND", reason);
  }

  moduleAwaits(subpath: string): boolean {
    const path = this.mayAwait ? this.#modulePath(subpath) : undefined;
    return path !== undefined && this.loader.awaits(path) === true;
  }

  async loadModuleAhead(subpath: string): Promise<void> {
    const path = this.#modulePath(subpath);
    if (path !== undefined) await this.loader.loadAhead(path, this.options.limits.loadTimeout);
  }

  async loadAhead(classNames: readonly string[]): Promise<void> {
    const known = this.synchronousClasses;
    const names = classNames.filter((name) => !this.options.classes.has(name) && !known?.has(name));
    // A failure comes again when a class is loaded, and is reported then.
    if (
      names.length === 0 ||
      !(await this.prepare().then(
        () => true,
        () => false,
      ))
    )
      return;
    const paths = names.map((name) => this.loader.findQuietly(splitClassName(name)[0]));
    const awaits = paths.map((path) => path !== undefined && this.loader.awaits(path));
    known?.add(names.filter((_, index) => awaits[index] === false));
    for (const path of new Set(paths.filter((_, index) => awaits[index])))
      await this.loader.loadAhead(path as string, this.options.limits.loadTimeout);
  }

  loadContract({ actionClass, actionSchema }: PointDeclaration): Contract {
    const { name, line } = (actionClass ?? actionSchema) as Reference;
    try {
      const contract = actionClass ? asZod4(this.loadClass(name)) : this.#readSchema(name);
      if (!isContract(contract))
        throw new MortiseError("INVALID_CONTRACT", `"${name}" is not a class, a zod schema or a JSON Schema.`);
      checkFor(contract);
      return contract;
    } catch (error) {
      const { file, entry } = this.release;
      throw this.loader.explain(error, { file, entry, line }, "");
    }
  }

  createFactory(request: FactoryRequest): object {
    const { className, isAction, place } = request;
    const make = (): object => this.makeFactory(request);
    try {
      return isAction || this.options.classes.has(className) ? make() : this.loader.guard(make);
    } catch (error) {
      throw this.loader.explain(error, place, `"${className}" threw when it was made: `);
    }
  }

  describeFactory(factory: object, contract: Contract | undefined, declared: string[]): ParameterDescription[] {
    return describeParameters(factory, contract, declared);
  }

  describeClass(name: string, contract: Contract | undefined, declared: string[]): ParameterDescription[] | undefined {
    return describeClass(this.loadClass(name), contract, declared);
  }

  async listMigrations(): Promise<MigrationName[]> {
    const { name, line } = this.release.manifest.migrations as Reference;
    await this.loadAhead([name]);
    try {
      return this.#migrations.map(({ id, compatible = false }) => ({ id, compatible }));
    } catch (error) {
      throw this.explain(error, { file: this.release.file, entry: this.release.entry, line }, "");
    }
  }

  async runMigration(id: string): Promise<void> {
    try {
      await this.#migrations.find((one) => one.id === id)?.up({ storage: this.storage });
    } catch (error) {
      const { reason, file, entry, line } = this.explain(error, { file: this.release.file }, "");
      const said = `The migration "${id}" failed, so nothing was changed: ${reason}`;
      throw new MortiseError("MIGRATION_FAILED", said, { file, entry, line, cause: error });
    }
  }

  protected override explain(thrown: unknown, fallback: Place, lead: string): MortiseError {
    return this.loader.explain(thrown, fallback, lead);
  }

  protected close(): void {
    this.#isClosed = true;
    this.#modules?.unload();
  }

  protected get loader(): ModuleLoader {
    if (this.#modules) return this.#modules;
    const options: GraphOptions = {
      surroundings: this.surroundings,
      bundle: this.bundle,
      files: this.files,
      file: this.release.file,
      shared: this.options.shared,
      required: new Map(this.required.map((other) => [other.release.id, other])),
      optional: this.release.manifest.requirements.flatMap(({ id, optional }) => (optional ? id : [])),
    };
    this.#modules = new ModuleLoader(options, this.createEngine(options));
    // One that was never used must refuse to load too.
    if (this.#isClosed) this.#modules.unload();
    return this.#modules;
  }

  get #migrations(): readonly Migration[] {
    return checkMigrations(this.loadClass((this.release.manifest.migrations as Reference).name), true);
  }

  #modulePath(subpath: string): string | undefined {
    return this.loader.resolver.file(subpath || this.release.manifest.main || "index");
  }

  #readSchema(name: string): unknown {
    const path = this.files.find(name.replaceAll("\\", "/").replace(/^\.?\//, ""));
    if (path !== undefined) return this.loader.resolver.json(path);
    const fix = didYouMean(name, this.files.paths) || " Pack it too.";
    throw new MortiseError("INVALID_CONTRACT", `"${name}" is not in the bundle.${fix}`);
  }
}
