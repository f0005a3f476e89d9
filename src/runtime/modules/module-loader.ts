import nodeModule, { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute, posix, relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { BundleFiles } from "../../bundle/bundle-files.js";
import { locate, MortiseError, type Place } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import { decodeText } from "../../manifest/decode-text.js";
import type { Bundle } from "../../registry/bundle.js";
import type { BundleInstance } from "../bundle-instance.js";
import { MissingPackageError } from "../bundle-instance.js";
import { BUNDLE } from "../get-bundle.js";
import { compileModule, META, topLevelAwaitError } from "./compile-module.js";
import { checkNamedImport } from "./named-imports.js";
import { asNamespace, isNamespace, markNamespace } from "./namespace.js";
import { type ImportStyle, ModuleResolver, splitSpecifier } from "./resolve-module.js";

const nodeRequire = createRequire(import.meta.url);

export interface LoaderOptions {
  readonly bundle: Bundle;
  readonly files: BundleFiles;
  /** The bundle's file or folder, which errors and stack traces name. */
  readonly file: string;
  /** The host's modules, by specifier. */
  readonly shared: ReadonlyMap<string, unknown>;
  /** The bundles that it requires and that are there, by id. */
  readonly required: ReadonlyMap<string, BundleInstance>;
  /** The ids of those that it can do without, there or not. */
  readonly optional: readonly string[];
}

/** Loads one bundle version's modules. Nothing outside it refers to them, so dropping it frees them. */
export class ModuleLoader {
  readonly resolver: ModuleResolver;
  readonly #options: LoaderOptions;
  readonly #modules = new Map<string, { exports: unknown }>();
  readonly #failures = new Map<string, MortiseError>();
  #links: (() => void)[] | undefined;
  #unloaded = false;

  constructor(options: LoaderOptions) {
    this.#options = options;
    this.resolver = new ModuleResolver(options.files);
  }

  /** Runs the module at `path`, which the resolver gave, unless it has run. Returns its exports. */
  load(path: string): unknown {
    const loaded = this.#modules.get(path);
    if (loaded) return loaded.exports;
    const { file, bundle } = this.#options;
    if (this.#unloaded) {
      throw new MortiseError(
        "BUNDLE_UNLOADED",
        `This version of "${bundle.id}" has been unloaded. Stop its work when bundle.signal fires.`,
        { file, entry: path },
      );
    }
    if (this.#failures.has(path)) throw this.#failures.get(path);
    const module = { exports: {} as unknown, [BUNDLE]: bundle };
    this.#modules.set(path, module);
    try {
      this.#runAndLink(path, module);
      return module.exports;
    } catch (thrown) {
      const error = this.explain(thrown, { file, entry: path }, "The module threw while loading: ");
      this.#modules.delete(path);
      this.#failures.set(path, error);
      throw error;
    }
  }

  /** Places what bundle code threw at the first line of this bundle in its stack, else at `fallback`. */
  explain(thrown: unknown, fallback: Place, lead: string): MortiseError {
    const { file } = this.#options;
    const stack = thrown instanceof Error ? String(thrown.stack) : "";
    const frame = stack.split("\n").find((line) => /^\s+at /.test(line) && line.includes(`${file}/`));
    const [, entry, line] =
      /^(.+):(\d+):\d+\)?$/.exec(frame?.slice(frame.indexOf(`${file}/`) + file.length + 1) ?? "") ?? [];
    const place = entry === undefined ? fallback : { file, entry, line: Number(line) };
    return locate(thrown, thrown instanceof MortiseError && thrown.entry ? { file } : place, "LOAD_FAILED", lead);
  }

  unload(): void {
    this.#unloaded = true;
    this.#modules.clear();
    this.#failures.clear();
  }

  /** In a cycle, a module's exports are whole only once the module that began the loading has run. */
  #runAndLink(path: string, module: { exports: unknown }): void {
    const outermost = this.#links === undefined;
    const links = this.#links ?? [];
    this.#links = links;
    let failure: { readonly thrown: unknown } | undefined;
    try {
      this.#run(path, module);
    } catch (thrown) {
      failure = { thrown };
    }
    if (outermost) this.#links = undefined;
    // A missing name explains a TypeError better than the TypeError does.
    if (outermost && (!failure || failure.thrown instanceof TypeError)) for (const link of links) link();
    if (failure) throw failure.thrown;
  }

  #run(path: string, module: { exports: unknown }): void {
    const { files, file } = this.#options;
    const filename = files.locate(path);
    if (/\.json$/i.test(path)) {
      module.exports = this.resolver.json(path);
    } else if (/\.node$/i.test(path)) {
      module.exports = nodeRequire(filename);
    } else {
      const { text, warning } = decodeText(files.read(path) as Buffer, { file, entry: path });
      if (warning) this.#options.bundle.logger.warn({ code: warning.code }, warning.message);
      const require = this.#requireFor(path);
      const { run, isModule, imports } = compileModule(text, path, { file });
      const importer = (specifier: string): unknown => {
        if (specifier === META) return this.#metaFor(path);
        const imported = this.#import(specifier, path, "import");
        for (const named of isNamespace(imported) ? imports.filter((one) => one.specifier === specifier) : []) {
          this.#links?.push(() => checkNamedImport(named, imported as object, { file, entry: path }));
        }
        return asNamespace(imported);
      };
      const { exports } = Object.assign(module, { filename, id: filename, require });
      if (isModule) markNamespace(exports as object);
      run.call(exports, exports, require, module, filename, dirname(filename), exports, importer, refuseAwait);
    }
  }

  #requireFor(from: string): unknown {
    const resolve = (specifier: string): string => this.#locate(specifier, from, "require");
    return Object.assign((specifier: string) => this.#import(specifier, from, "require"), { resolve, cache: {} });
  }

  #metaFor(path: string): object {
    const filename = this.#options.files.locate(path);
    const resolve = (specifier: string): string => {
      const found = this.#locate(specifier, path, "import");
      return isAbsolute(found) ? pathToFileURL(found).href : found;
    };
    return {
      url: pathToFileURL(filename).href,
      filename,
      dirname: dirname(filename),
      resolve,
      [BUNDLE]: this.#options.bundle,
    };
  }

  #import(specifier: string, from: string, style: ImportStyle): unknown {
    if (specifier === "module" || specifier === "node:module") return this.#nodeModule();
    if (isBuiltin(specifier)) return nodeRequire(specifier);
    const { shared, required } = this.#options;
    if (shared.has(specifier)) return shared.get(specifier);
    if (/^zod\//.test(specifier)) return nodeRequire(specifier);
    const [name, subpath] = splitSpecifier(specifier);
    const other = required.get(name);
    return other ? other.loadModule(subpath) : this.load(this.#resolve(specifier, from, style));
  }

  #locate(specifier: string, from: string, style: ImportStyle): string {
    if (isBuiltin(specifier) || this.#options.shared.has(specifier)) return specifier;
    return this.#options.files.locate(this.#resolve(specifier, from, style));
  }

  #resolve(specifier: string, from: string, style: ImportStyle): string {
    const path = /^\.\.?(\/|$)/.test(specifier) ? posix.join(posix.dirname(from), specifier) : this.#ownPath(specifier);
    if (path !== undefined) {
      const found = this.resolver.file(path);
      if (found !== undefined) return found;
      throw notFound(
        `"${specifier}" is not in the bundle.${didYouMean(path, this.#options.files.paths) || " Pack it too."}`,
      );
    }
    const found = /^mortise(\/|$)/.test(specifier) ? undefined : this.resolver.package(specifier, from, style);
    if (found !== undefined) return found;
    const fix = this.#options.optional.includes(splitSpecifier(specifier)[0])
      ? "That optional bundle does not run, has another version, or requires this one in turn. Catch this error, around require() or import()."
      : "Put it in the bundle's node_modules and its package.json's dependencies, name its bundle in <requires>, or have the host list it in `shared`.";
    throw notFound(`The module "${specifier}" is not available. ${fix}`, new MissingPackageError(specifier));
  }

  /** An absolute path or a file URL, relative to the bundle. */
  #ownPath(location: string): string | undefined {
    const path = location.startsWith("file:") ? fileURLToPath(location) : location;
    return isAbsolute(path) ? relative(this.#options.files.locate(""), path).replaceAll(sep, "/") : undefined;
  }

  /** Node's own `createRequire` would keep the bundle's modules for ever, and miss the host's. */
  #nodeModule(): object {
    const create = (from: string | URL): unknown => {
      const path = this.#ownPath(String(from));
      return path === undefined || path.startsWith("..") ? createRequire(from) : this.#requireFor(path);
    };
    return { ...nodeModule, createRequire: create };
  }
}

/** Outside an async function, `await (x)` is a call of whatever has that name. */
function refuseAwait(): never {
  throw topLevelAwaitError({});
}

function notFound(reason: string, cause?: Error): MortiseError {
  return new MortiseError("MODULE_NOT_FOUND", reason, { cause });
}
