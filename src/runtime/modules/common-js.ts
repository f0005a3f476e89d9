import type { BundleFiles } from "../../bundle/bundle-files.js";
import { type CompiledModule, forNew } from "./compile/compiled-module.js";
import { generateCommonJs } from "./compile/generate.js";
import type { Engine, Requiring } from "./engine.js";

export interface CommonJsOptions {
  readonly files: BundleFiles;
  readonly engine: Engine;
  /** What `require` gives for anything. For one of this class's modules it comes back to `run`. */
  readonly require: Requiring["require"];
  importer(path: string): (specifier: unknown, options?: unknown) => Promise<object>;
}

type Wrapper = (dynamicImport: unknown) => (this: unknown, ...scope: unknown[]) => void;

/** A bundle's CommonJS modules, JSON files and native addons, with a `require.cache` of their own. */
export class CommonJsModules implements Requiring {
  readonly cache: Requiring["cache"] = Object.create(null);
  readonly require: Requiring["require"];
  readonly #options: CommonJsOptions;

  constructor(options: CommonJsOptions) {
    this.#options = options;
    this.require = options.require;
  }

  find(path: string): NodeJS.Module | undefined {
    return this.cache[this.#options.files.locate(path)];
  }

  /** `compiled` is undefined for JSON and addons. As in Node, one that throws is run again when it is next required. */
  run(path: string, compiled: CompiledModule | undefined, parent: NodeJS.Module | undefined): unknown {
    const { engine, importer } = this.#options;
    const module = engine.createModule(path, this);
    const { filename, exports, require } = module;
    Object.defineProperty(module, "parent", { value: parent, writable: true, configurable: true });
    this.cache[filename] = module;
    parent?.children.push(module);
    try {
      if (compiled) {
        const wrapper = engine.compiler.instantiate(path, compiled, generateCommonJs(compiled), "") as Wrapper;
        wrapper(forNew(importer(path))).call(exports, exports, require, module, filename, module.path);
      } else module.exports = engine.loadData(path);
      module.loaded = true;
      return module.exports;
    } finally {
      if (!module.loaded) {
        delete this.cache[filename];
        if (parent) parent.children = parent.children.filter((child) => child !== module);
      }
    }
  }

  clear(): void {
    for (const filename of Object.keys(this.cache)) delete this.cache[filename];
  }
}
