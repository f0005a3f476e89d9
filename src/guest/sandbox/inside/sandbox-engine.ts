import { BUNDLE } from "../../../runtime/get-bundle.js";
import { syntaxError } from "../../../runtime/modules/base/load-errors.js";
import { folderOf } from "../../../runtime/modules/base/module-paths.js";
import { isOwnFile } from "../../../runtime/modules/base/own-file.js";
import type { CompiledModule } from "../../../runtime/modules/compile/compiled-module.js";
import type { Generated } from "../../../runtime/modules/compile/generate.js";
import type { Engine, Requiring } from "../../../runtime/modules/engine.js";
import type { GraphOptions } from "../../../runtime/modules/module-graph.js";
import type { ImportStyle } from "../../../runtime/modules/resolve/file-resolver.js";
import type { Target } from "../../../runtime/modules/resolve/specifier-resolver.js";
import { EMPTY_MODULE, ROOT_FOLDER } from "../services.js";
import { ask, evaluate } from "./natives.js";
import { zodModule } from "./own-modules.js";
import { follow } from "./stacks.js";
import { TIMERS } from "./timers.js";

/** Packages for browsers count on a bundler to fill this in. */
const READS_MODE = /\bprocess\.env\.NODE_ENV\b/;
const MODE = 'const process={env:{NODE_ENV:"production"}};';

/** Gives one bundle's modules what a sandbox can. The thread finds and compiles them. */
export class SandboxEngine implements Engine {
  readonly commonJsExports = [];
  readonly #options: GraphOptions;
  readonly #targets = new Map<string, Target>();
  readonly #warned = new Set<string>();

  readonly resolver: Engine["resolver"] = {
    resolve: (specifier, folder, style) => this.#resolve(specifier, folder, style),
    ownZodVersion: (folder) => ask("ownZodVersion", folder),
    files: { file: (name) => ask("findModule", name), json: (path) => JSON.parse(ask("json", path)) },
  };

  readonly compiler: Engine["compiler"] = {
    compile: (path) => ask("compile", path),
    exportsOf: (path) => ask("exportsOf", path),
    instantiate: (path, compiled, generated) => this.#instantiate(path, compiled, generated),
    close: () => {},
  };

  constructor(options: GraphOptions) {
    const { shared, required, optional } = options;
    this.#options = options;
    ask("setNames", { shared: [...shared.keys()], required: [...required.keys()], optional });
  }

  createModule(path: string, { cache, require: load }: Requiring): NodeJS.Module {
    const { files, bundle } = this.#options;
    const filename = files.locate(path);
    const find = (specifier: string): Target => this.#resolve(specifier, folderOf(path), "require");
    const resolve = (specifier: string): string => {
      const target = find(specifier);
      return target.kind === "file" ? files.locate(target.path) : specifier;
    };
    const fields = { id: filename, filename, path: folderOf(filename), exports: {}, loaded: false };
    const module = { ...fields, children: [], paths: [] } as unknown as NodeJS.Module;
    const require = Object.assign((specifier: string) => load(find(specifier), module), { resolve, cache });
    return Object.defineProperties(module, {
      require: { value: require, writable: true, configurable: true },
      [BUNDLE]: { value: bundle },
    });
  }

  loadData(path: string): unknown {
    if (!/\.json$/i.test(path)) this.#resolve(`./${path}`, ".", "require");
    return this.resolver.files.json(path);
  }

  /** The resolver lets no others through. */
  requireOutside(name: string): unknown {
    return name === EMPTY_MODULE ? {} : zodModule(name);
  }

  async importOutside(name: string): Promise<object> {
    return this.requireOutside(name) as object;
  }

  meta(path: string, suffix: string): object {
    const { files, bundle } = this.#options;
    const urlOf = (entry: string): string =>
      `file://${ROOT_FOLDER}/${entry.split("/").map(encodeURIComponent).join("/")}`;
    const [filename, url] = [files.locate(path), urlOf(path) + suffix];
    const resolve = (specifier: string): string => {
      if (/^\.{0,2}(\/|$)/.test(specifier)) return new URL(specifier, url).href;
      const target = this.#resolve(specifier, folderOf(path), "import");
      return target.kind === "file" ? urlOf(target.path) : target.name;
    };
    const meta = Object.assign(Object.create(null), { dirname: folderOf(filename), filename, resolve, url });
    return Object.defineProperty(meta, BUNDLE, { value: bundle });
  }

  stackOf(error: Error): string {
    return String(error.stack);
  }

  #resolve(specifier: string, folder: string, style: ImportStyle): Target {
    if (typeof specifier !== "string" || specifier === "") throw new TypeError("A module's name must be a string.");
    const key = `${style}\0${folder}\0${specifier}`;
    let target = this.#targets.get(key);
    if (!target) {
      const [found, warnings] = ask("resolve", specifier, folder, style);
      for (const warning of warnings) this.#warn(warning);
      target = found.kind === "bundle" ? { ...found, bundle: this.#options.required.get(found.id) as never } : found;
      // An import statement asks only once.
      if (style === "require") this.#targets.set(key, target);
    }
    return target;
  }

  #instantiate(path: string, compiled: CompiledModule, { code, edits }: Generated): unknown {
    const { file } = this.#options;
    if (compiled.warning) this.#warn(compiled.warning);
    const name = follow(file, path, edits, compiled.mappings !== undefined || compiled.namesMap === true);
    // Text is handed over as C takes it.
    const text = code.replaceAll("\0", "\\x00");
    try {
      const whole = !isOwnFile(path) && READS_MODE.test(text) ? `{${MODE}${text}}` : text;
      const make = evaluate(whole, name) as (...timers: unknown[]) => unknown;
      return make(TIMERS.setTimeout, TIMERS.setInterval, TIMERS.setImmediate);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      const line = Number(/:(\d+):\d+\)?$/m.exec(String(error.stack))?.[1]);
      throw syntaxError(Object.assign(error, { loc: { line } }), { file, entry: path });
    }
  }

  #warn({ code, message }: { code: string; message: string }): void {
    if (!this.#warned.has(message)) this.#options.bundle.logger.warn({ code }, message);
    this.#warned.add(message);
  }
}
