import { MortiseError, warning } from "../../errors/errors.js";
import { sharedWith } from "../per-bundle.js";
import { nodeError, placed } from "./base/load-errors.js";
import { folderOf, isData, isTypeScript } from "./base/module-paths.js";
import { isOwnFile } from "./base/own-file.js";
import type { Surroundings } from "./base/surroundings.js";
import { CommonJsModules } from "./common-js.js";
import type { Engine } from "./engine.js";
import { evaluate, findAwaiting } from "./link/evaluate.js";
import { fetchGraph, type LinkHost, link } from "./link/link.js";
import type { ModuleRecord } from "./link/module-record.js";
import { Namespace } from "./link/namespace.js";
import { SourceModule } from "./link/source-module.js";
import { ValueModule } from "./link/value-module.js";
import { attributesOf, checkAttributes } from "./resolve/attributes.js";
import type { ResolverOptions, Target } from "./resolve/specifier-resolver.js";

export interface GraphOptions extends ResolverOptions {
  readonly surroundings: Surroundings;
}

/** One bundle version's modules, as its own code sees them: by `import`, `import()` and `require`. */
export class ModuleGraph {
  readonly #engine: Engine;
  readonly #options: GraphOptions;
  readonly #compiler: Engine["compiler"];
  readonly #commonJs: CommonJsModules;
  readonly #records = new Map<string, SourceModule | ValueModule>();
  readonly #required = new Map<ModuleRecord, unknown>();
  readonly #linkHost: LinkHost;
  #unloaded = false;
  #unfinished = 0;

  constructor(options: GraphOptions, engine: Engine) {
    const { bundle, files, file } = options;
    const { resolver, compiler } = engine;
    this.#engine = engine;
    this.#options = options;
    this.#compiler = compiler;
    this.#commonJs = new CommonJsModules({
      files,
      engine,
      require: (target, parent) => this.#require(target, parent),
      importer: (path) => this.#importer(path),
    });
    this.#linkHost = {
      fetch: ({ path }, { specifier, attributes, line }) => {
        try {
          const target = resolver.resolve(specifier, folderOf(path), "import");
          checkAttributes(target, attributes);
          return this.#record(target);
        } catch (error) {
          throw placed(error, { entry: path, line });
        }
      },
      warn({ path }, reason, line): void {
        // There, a name that is only exported again may be a type.
        if (isTypeScript(path)) return;
        const { code, message } = warning("MODULE_NOT_FOUND", `${reason} Node would refuse this.`, {
          file,
          entry: path,
          line,
        });
        bundle.logger.warn({ code }, message);
      },
    };
  }

  /** Runs modules. If that is stopped from outside, some are left half made, so no more can be loaded. */
  guard<T>(task: () => T): T {
    if (this.#wasStopped) {
      const reason = "An earlier load of this version was stopped, so no more of it is loaded.";
      throw new MortiseError("LOAD_FAILED", reason, { file: this.#options.file });
    }
    const { surroundings } = this.#options;
    return surroundings.guard(() => {
      this.#unfinished++;
      try {
        return task();
      } finally {
        this.#unfinished--;
      }
    });
  }

  get #wasStopped(): boolean {
    return this.#unfinished > 0 && this.#options.surroundings.wasStopped;
  }

  /** Runs a module, unless it has run. Gives its namespace, or its `module.exports`. */
  load(path: string): unknown {
    const record = this.#record({ kind: "file", path, suffix: "" });
    if (!(record instanceof SourceModule)) return this.#require({ kind: "file", path, suffix: "" }, undefined);
    link(record, this.#linkHost);
    const awaiting = findAwaiting(record);
    if (awaiting) throw refuseAwait(awaiting);
    evaluate(record);
    return record.hybrid && record.isCommonJs ? record.hybrid.value : record.namespace(true);
  }

  /** Whether a module, or one that it imports, has an `await` outside a function. It runs no code. */
  awaits(path: string): boolean {
    const record = this.#record({ kind: "file", path, suffix: "" });
    fetchGraph(record, this.#linkHost);
    return findAwaiting(record, { evenIfDone: true }) !== undefined;
  }

  /** Afterwards `load` need not wait. */
  async loadAhead(path: string): Promise<void> {
    await this.#run(this.#record({ kind: "file", path, suffix: "" }));
  }

  unload(): void {
    this.#unloaded = true;
    this.#compiler.close();
    this.#commonJs.clear();
    this.#records.clear();
    this.#required.clear();
  }

  async #run(record: ModuleRecord): Promise<void> {
    link(record, this.#linkHost);
    // An asynchronous generator takes a tick to reach its `yield`.
    await (findAwaiting(record) as SourceModule | undefined)?.ready;
    await undefined;
    await (record.status === "linked" ? this.guard(() => evaluate(record)) : evaluate(record));
  }

  #importer(path: string): (specifier: unknown, options?: unknown) => Promise<object> {
    return async (specifier, options) => {
      const name = `${specifier}`;
      const attributes = attributesOf(options);
      // What is importing runs to its end first.
      await undefined;
      const target = this.#engine.resolver.resolve(name, folderOf(path), "import");
      checkAttributes(target, attributes);
      if (target.kind === "outside" && !target.name.startsWith("zod/"))
        return this.#engine.importOutside(target.name, Boolean(attributes?.type));
      const record = this.#record(target);
      await this.#run(record);
      return record.namespace(isOwnFile(path));
    };
  }

  #require(target: Target, parent: NodeJS.Module | undefined): unknown {
    if (target.kind !== "file") return this.#valueOf(target);
    const { path } = target;
    const cached = this.#commonJs.find(path);
    if (cached) return cached.exports;
    this.#checkLoaded(path);
    const known = this.#records.get(path);
    const compiled = known instanceof SourceModule || isData(path) ? undefined : this.#compiler.compile(path);
    if (!(known instanceof SourceModule || compiled?.syntax)) return this.#commonJs.run(path, compiled, parent);
    const record = this.#record(target) as SourceModule;
    if (!this.#required.has(record)) {
      const exports = this.load(path);
      if (record.status !== "evaluated") return exports;
      this.#required.set(record, record.isCommonJs ? exports : requiredFrom(record));
    }
    return this.#required.get(record);
  }

  #valueOf(target: Exclude<Target, { kind: "file" }>): unknown {
    const { name } = target;
    if (target.kind === "bundle") return target.bundle.loadModule(target.subpath);
    if (target.kind === "shared") return sharedWith(this.#options.bundle, this.#options.shared.get(name));
    return this.#engine.requireOutside(name, this.#commonJs);
  }

  #record(target: Target): SourceModule | ValueModule {
    const key = target.kind === "file" ? target.path + target.suffix : `${target.kind}\0${target.name}`;
    let record = this.#records.get(key);
    if (!record) {
      record = target.kind === "file" ? this.#fileRecord(target) : this.#otherRecord(target);
      this.#records.set(key, record);
    }
    return record;
  }

  #fileRecord(target: Target & { kind: "file" }): SourceModule | ValueModule {
    const { path, suffix } = target;
    this.#checkLoaded(path);
    const compiled = isData(path) ? undefined : this.#compiler.compile(path);
    if (!compiled?.syntax) {
      const names = (): string[] =>
        compiled ? [...this.#lexedNames(path, new Set()), ...this.#engine.commonJsExports] : [];
      return new ValueModule({ load: () => this.#require(target, undefined), names });
    }
    let scope: Record<string, unknown> | undefined;
    const commonJs = (): Record<string, unknown> => {
      const module = this.#engine.createModule(path, this.#commonJs);
      const { exports, require, filename } = module;
      return { module, exports, require, __filename: filename, __dirname: module.path };
    };
    return new SourceModule(path, compiled, compiled.syntax, {
      instantiate: (module, generated, shape) => this.#compiler.instantiate(path, module, generated, shape),
      import: this.#importer(path),
      meta: () => this.#engine.meta(path, suffix),
      commonJs: () => (scope ??= commonJs()),
    });
  }

  #otherRecord(target: Exclude<Target, { kind: "file" }>): ValueModule {
    const load = (): unknown => this.#valueOf(target);
    if (target.kind === "builtin")
      return new ValueModule({ load, isFixed: true, names: () => Object.keys(load() as object) });
    if (target.kind === "bundle") {
      const { bundle, subpath } = target;
      return new ValueModule({
        load,
        loadAhead: bundle.moduleAwaits(subpath) ? () => bundle.loadModuleAhead(subpath) : undefined,
      });
    }
    if (target.kind === "outside" && !/^(zod\/|file:)/.test(target.name)) {
      const reason = `"${target.name.slice(0, 40)}" can be loaded only by import(), not by an import statement.`;
      throw nodeError("ERR_UNSUPPORTED_ESM_URL_SCHEME", "Unsupported URL", { code: "MODULE_NOT_FOUND", reason });
    }
    return new ValueModule({ load, isFixed: /^(mortise|zod)(\/|$)/.test(target.name) });
  }

  #lexedNames(path: string, seen: Set<string>): string[] {
    if (seen.has(path) || isData(path)) return [];
    seen.add(path);
    const { exports, reexports } = this.#compiler.exportsOf(path);
    const further = reexports.flatMap((specifier) => {
      try {
        const target = this.#engine.resolver.resolve(specifier, folderOf(path), "require");
        return target.kind === "file" ? this.#lexedNames(target.path, seen) : [];
      } catch {
        // Node too passes over what it cannot find.
        return [];
      }
    });
    return [...exports, ...further];
  }

  #checkLoaded(entry: string): void {
    if (!this.#unloaded) return;
    const { bundle, file } = this.#options;
    const reason = `This version of "${bundle.id}" has been unloaded. Stop its work when bundle.signal fires.`;
    throw new MortiseError("BUNDLE_UNLOADED", reason, { file, entry });
  }
}

/** What Node's `require` gives for an ES module. */
function requiredFrom(record: SourceModule): unknown {
  const namespace = record.namespace(true) as Record<string, unknown>;
  if ("module.exports" in namespace) return namespace["module.exports"];
  if (!("default" in namespace) || "__esModule" in namespace) return namespace;
  const marked = new Namespace({
    names: () => [...Object.keys(namespace), "__esModule"],
    binding: (name) => ({ get: () => name === "__esModule" || namespace[name] }),
  });
  marked.fill();
  return marked.object;
}

function refuseAwait(record: ModuleRecord): Error {
  const place = record instanceof SourceModule ? { entry: record.path, line: record.syntax.awaitLine } : {};
  const reason =
    "This module awaits outside a function, and is needed at once. Load it by import or import(), from a class that the manifest names.";
  return nodeError("ERR_REQUIRE_ASYNC_MODULE", "require() cannot be used on an ESM graph with top-level await.", {
    code: "TOP_LEVEL_AWAIT",
    reason,
    ...place,
  });
}
