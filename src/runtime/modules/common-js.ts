import Module, { createRequire } from "node:module";
import { dirname, isAbsolute, posix } from "node:path";
import { fileURLToPath } from "node:url";
import type { BundleFiles } from "../../bundle/bundle-files.js";
import type { Bundle } from "../../registry/bundle.js";
import { BUNDLE } from "../get-bundle.js";
import type { CompiledModule } from "./compile/compiled-module.js";
import type { Compiler } from "./compile/compiler.js";
import { generateCommonJs } from "./compile/generate.js";
import { foldersFrom } from "./resolve/file-resolver.js";
import type { SpecifierResolver, Target } from "./resolve/specifier-resolver.js";

const nodeRequire = createRequire(import.meta.url);

export interface CommonJsOptions {
  readonly bundle: Bundle;
  readonly files: BundleFiles;
  readonly resolver: SpecifierResolver;
  readonly compiler: Compiler;
  /** What `require` gives for anything. For one of this class's modules it comes back to `run`. */
  require(target: Target, parent: NodeJS.Module | undefined): unknown;
  importer(path: string): (specifier: unknown, options?: unknown) => Promise<object>;
}

type Wrapper = (dynamicImport: unknown) => (this: unknown, ...scope: unknown[]) => void;

/** A bundle's CommonJS modules, JSON files and native addons, with a `require.cache` of their own. */
export class CommonJsModules {
  readonly #options: CommonJsOptions;
  readonly #cache: Record<string, NodeJS.Module | undefined> = Object.create(null);
  readonly #paths = new Map<string, readonly string[]>();
  #nodeModule: object | undefined;

  constructor(options: CommonJsOptions) {
    this.#options = options;
  }

  find(path: string): NodeJS.Module | undefined {
    return this.#cache[this.#options.files.locate(path)];
  }

  /** `compiled` is undefined for JSON and addons. As in Node, one that throws is run again when it is next required. */
  run(path: string, compiled: CompiledModule | undefined, parent: NodeJS.Module | undefined): unknown {
    const { resolver, compiler, importer } = this.#options;
    const module = this.createModule(path);
    const { filename, exports, require } = module;
    Object.defineProperty(module, "parent", { value: parent, writable: true, configurable: true });
    this.#cache[filename] = module;
    parent?.children.push(module);
    try {
      if (compiled) {
        const wrapper = compiler.instantiate(path, compiled, generateCommonJs(compiled), "") as Wrapper;
        wrapper(importer(path)).call(exports, exports, require, module, filename, dirname(filename));
      } else module.exports = /\.node$/i.test(path) ? nodeRequire(filename) : resolver.files.json(path);
      module.loaded = true;
      return module.exports;
    } finally {
      if (!module.loaded) {
        delete this.#cache[filename];
        if (parent) parent.children = parent.children.filter((child) => child !== module);
      }
    }
  }

  createModule(path: string): NodeJS.Module {
    const { files, bundle, resolver, require: load } = this.#options;
    const filename = files.locate(path);
    const folder = posix.dirname(path);
    const standard = this.#lookupPaths(folder);
    const module = Object.assign(new Module(filename), { filename, paths: [...standard] });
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
    const require = Object.assign((specifier: string) => load(resolve(specifier), module), {
      resolve: Object.assign(locate, { paths }),
      cache: this.#cache,
      main: nodeRequire.main,
      extensions: nodeRequire.extensions,
    });
    return Object.defineProperties(module, {
      require: { value: require, writable: true, configurable: true },
      [BUNDLE]: { value: bundle },
    });
  }

  /** `node:module`, but for `createRequire`: Node's own would keep the bundle's modules for ever, and miss the host's. */
  get nodeModule(): object {
    const create = (from: string | URL): unknown => {
      const location = String(from).startsWith("file:") ? fileURLToPath(from) : String(from);
      const path = isAbsolute(location) ? this.#options.resolver.pathOf(location.replace(/[/\\]$/, "/_")) : undefined;
      return path === undefined ? createRequire(from) : this.createModule(path).require;
    };
    this.#nodeModule ??= new Proxy(Module, {
      get: (target, key, proxy) =>
        key === "createRequire" ? create : key === "Module" ? proxy : Reflect.get(target, key),
    });
    return this.#nodeModule;
  }

  clear(): void {
    for (const filename of Object.keys(this.#cache)) delete this.#cache[filename];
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
