import Module, { createRequire } from "node:module";
import { dirname, isAbsolute, posix } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BUNDLE } from "../get-bundle.js";
import { asAuthorKnowsIt } from "./base/stack-traces.js";
import { CodeCache } from "./compile/code-cache.js";
import { Compiler } from "./compile/compiler.js";
import type { Engine, Requiring } from "./engine.js";
import type { GraphOptions } from "./module-graph.js";
import { RememberingResolver } from "./remembering-resolver.js";
import { foldersFrom } from "./resolve/file-resolver.js";
import type { SpecifierResolver, Target } from "./resolve/specifier-resolver.js";

const nodeRequire = createRequire(import.meta.url);

/** Gives one bundle's modules what Node would. */
export class NodeEngine implements Engine {
  readonly resolver: SpecifierResolver;
  readonly compiler: Compiler;
  /** Node 23 added it. */
  readonly commonJsExports = Number.parseInt(process.versions.node, 10) >= 23 ? ["module.exports"] : [];
  readonly #options: GraphOptions;
  readonly #paths = new Map<string, readonly string[]>();
  #nodeModule: object | undefined;

  constructor(options: GraphOptions) {
    const { bundle, files, file, surroundings } = options;
    const cache = new CodeCache(files.directory);
    const typeOf = (path: string): unknown => this.resolver.files.scopeOf(posix.dirname(path))?.[1].type;
    this.#options = options;
    this.resolver = new RememberingResolver(options, cache);
    this.compiler = new Compiler({ files, file, logger: bundle.logger, cache, typeOf, timers: surroundings.timers });
  }

  createModule(path: string, { cache, require: load }: Requiring): NodeJS.Module {
    const { files, bundle } = this.#options;
    const { resolver } = this;
    const filename = files.locate(path);
    const folder = posix.dirname(path);
    const standard = this.#lookupPaths(folder);
    const module = new Module(filename);
    module.filename = filename;
    module.paths = standard.slice();
    const resolve = (specifier: string): Target => {
      if (typeof specifier !== "string" || specifier === "") nodeRequire(specifier);
      try {
        return resolver.resolve(specifier, folder, "require");
      } catch (error) {
        if (module.paths.join() === standard.join() || specifier.startsWith(".")) throw error;
        return resolver.resolveFrom(specifier, module.paths, true);
      }
    };
    const locate = (specifier: string, options?: { paths?: string[] }): string => {
      const target = options?.paths ? resolver.resolveFrom(specifier, options.paths, false) : resolve(specifier);
      if (target.kind === "file") return files.locate(target.path);
      return resolver.hostFile(target) ?? (target.kind === "outside" ? nodeRequire.resolve(target.name) : specifier);
    };
    const paths = (specifier: string): string[] | null =>
      Module.isBuiltin(specifier) ? null : specifier.startsWith(".") ? [dirname(filename)] : module.paths;
    const require = (specifier: string): unknown => load(resolve(specifier), module);
    locate.paths = paths;
    require.resolve = locate;
    require.cache = cache;
    require.main = nodeRequire.main;
    require.extensions = nodeRequire.extensions;
    Object.defineProperty(module, "require", { value: require, writable: true, configurable: true });
    return Object.defineProperty(module, BUNDLE, { value: bundle });
  }

  loadData(path: string): unknown {
    return /\.node$/i.test(path) ? nodeRequire(this.#options.files.locate(path)) : this.resolver.files.json(path);
  }

  requireOutside(name: string, requiring: Requiring): unknown {
    if (name === "node:module") return this.#moduleModule(requiring);
    return (
      this.#options.surroundings.timers.module(name) ??
      nodeRequire(name.startsWith("file:") ? fileURLToPath(name) : name)
    );
  }

  importOutside(name: string, isJson: boolean): Promise<object> {
    // A bundler that takes in the host can read the second argument only if it is spelt out.
    return isJson
      ? import(/* webpackIgnore: true */ /* @vite-ignore */ name, { with: { type: "json" } })
      : import(/* webpackIgnore: true */ /* @vite-ignore */ name);
  }

  meta(path: string, suffix: string): object {
    const { files, bundle } = this.#options;
    const filename = files.locate(path);
    const url = pathToFileURL(filename).href + suffix;
    const resolve = (specifier: string): string => {
      // Node does not look whether a path is there.
      const isPath = /^\.{0,2}(\/|$)/.test(specifier);
      if (
        isPath &&
        (/(^|\/)\.{0,2}$/.test(specifier) || !this.resolver.files.file(posix.join(posix.dirname(path), specifier)))
      )
        return new URL(specifier, url).href;
      const target = this.resolver.resolve(specifier, posix.dirname(path), "import");
      const hostFile = this.resolver.hostFile(target);
      if (hostFile) return pathToFileURL(hostFile).href;
      return target.kind === "file" ? pathToFileURL(files.locate(target.path)).href + target.suffix : target.name;
    };
    const meta = Object.assign(Object.create(null), { dirname: dirname(filename), filename, resolve, url });
    return Object.defineProperty(meta, BUNDLE, { value: bundle });
  }

  stackOf(error: Error): string {
    return asAuthorKnowsIt(String(error.stack));
  }

  /** `node:module`, but for `createRequire`: Node's own would keep the bundle's modules for ever, and miss the host's. */
  #moduleModule(requiring: Requiring): object {
    const create = (from: string | URL): unknown => {
      const location = String(from).startsWith("file:") ? fileURLToPath(from) : String(from);
      const path = isAbsolute(location) ? this.resolver.pathOf(location.replace(/[/\\]$/, "/_")) : undefined;
      return path === undefined ? createRequire(from) : this.createModule(path, requiring).require;
    };
    this.#nodeModule ??= new Proxy(Module, {
      get: (target, key, proxy) =>
        key === "createRequire" ? create : key === "Module" ? proxy : Reflect.get(target, key),
    });
    return this.#nodeModule;
  }

  /** They end at the bundle's root: what lies above is the host's. */
  #lookupPaths(folder: string): readonly string[] {
    const paths =
      this.#paths.get(folder) ??
      Array.from(foldersFrom(folder))
        .filter((above) => posix.basename(above) !== "node_modules")
        .map((above) => this.#options.files.locate(`${above}/node_modules`));
    this.#paths.set(folder, paths);
    return paths;
  }
}
