import { withDeadline } from "../../async/deadline.js";
import { locate, MortiseError, type Place } from "../../errors/errors.js";
import { explanationOf } from "./base/load-errors.js";
import { folderOf } from "./base/module-paths.js";
import type { Engine } from "./engine.js";
import { type GraphOptions, ModuleGraph } from "./module-graph.js";

/**
 * One bundle version's modules, as Mortise sees them: every failure says where it is. Nothing outside refers to them, so
 * dropping it frees them.
 */
export class ModuleLoader {
  readonly resolver: Engine["resolver"]["files"];
  readonly #engine: Engine;
  readonly #options: GraphOptions;
  readonly #graph: ModuleGraph;
  /** Asking for these again runs no code, and so needs no guard. */
  readonly #loaded = new Set<string>();
  readonly #failures = new Map<string, MortiseError>();
  /** The outermost module that is being loaded. It stays if the load is stopped. */
  #loading: string | undefined;

  constructor(options: GraphOptions, engine: Engine) {
    this.#options = options;
    this.#engine = engine;
    this.#graph = new ModuleGraph(options, engine);
    this.resolver = engine.resolver.files;
  }

  /** Runs the module at `path`, which the resolver gave, unless it has run. Returns its exports. */
  load(path: string): unknown {
    if (this.#failures.has(path)) throw this.#failures.get(path);
    const outer = this.#loading;
    this.#loading ??= path;
    try {
      const load = (): unknown => this.#graph.load(path);
      const exports = this.#loaded.has(path) ? load() : this.#graph.guard(load);
      this.#loaded.add(path);
      return exports;
    } catch (thrown) {
      throw this.#fail(path, thrown);
    } finally {
      this.#loading = outer;
    }
  }

  /** Runs a task that loads a module and uses it. One guard serves for both, since each starts a thread. */
  guard<T>(task: () => T): T {
    const outer = this.#loading;
    this.#loading = undefined;
    try {
      return this.#options.surroundings.guard(task);
    } catch (thrown) {
      throw this.#loading === undefined ? thrown : this.#fail(this.#loading, thrown);
    } finally {
      this.#loading = outer;
    }
  }

  /** As the resolver's `file`, but a package.json that cannot be read is left for loading to report. */
  findQuietly(name: string): string | undefined {
    try {
      return this.resolver.file(name);
    } catch {
      return undefined;
    }
  }

  /** Whether its graph has a top-level `await`. Undefined if it cannot be loaded at all, as `load` will then say. */
  awaits(path: string): boolean | undefined {
    try {
      return this.#graph.awaits(path);
    } catch {
      return undefined;
    }
  }

  /** Never rejects. If the module fails or takes too long, `load` says so. */
  async loadAhead(path: string, timeout: number): Promise<void> {
    if (this.#failures.has(path)) return;
    const load = (): Promise<void> => withDeadline(this.#graph.loadAhead(path), timeout, "Its top-level await");
    await this.#options.surroundings.guardAwaiting(load).catch((thrown: unknown) => this.#fail(path, thrown));
  }

  /** Places what bundle code threw at the first line of this bundle in its stack, else at `fallback`. */
  explain(thrown: unknown, fallback: Place, lead: string): MortiseError {
    const { file, files } = this.#options;
    const error = explanationOf(thrown) ?? thrown;
    if (error instanceof MortiseError && error.entry) return locate(error, { file }, "LOAD_FAILED", lead);
    for (const frame of thrown instanceof Error ? this.#engine.stackOf(thrown).split("\n") : []) {
      const root =
        /^\s+at /.test(frame) &&
        [files.directory, file].find((one) => frame.includes(`${one}/`) || frame.includes(`${one}\\`));
      const [, entry, line] =
        (root && /^(.+):(\d+):\d+\)?$/.exec(frame.slice(frame.indexOf(root) + root.length + 1))) || [];
      if (entry)
        return locate(error, { file, entry: entry.replaceAll("\\", "/"), line: Number(line) }, "LOAD_FAILED", lead);
    }
    return locate(error, fallback, "LOAD_FAILED", lead);
  }

  unload(): void {
    this.#graph.unload();
    this.#failures.clear();
  }

  /** Code for zod 4 that gets another zod calls what is not there. */
  #lead(path: string, thrown: unknown): string {
    const isTypeError = (thrown as Error | undefined)?.name === "TypeError";
    let version: string | undefined;
    try {
      if (isTypeError) version = this.#engine.resolver.ownZodVersion(folderOf(path));
    } catch {
      // A package.json that cannot be read asks for nothing.
    }
    return version
      ? `The module gets zod ${version}, as its package.json asks. If it is written for zod 4, ask for "zod": "^4" there and run npm install. It threw while loading: `
      : "The module threw while loading: ";
  }

  /** Broken code is not run again. */
  #fail(path: string, thrown: unknown): MortiseError {
    const error = this.explain(thrown, { file: this.#options.file, entry: path }, this.#lead(path, thrown));
    // That one may yet be loaded ahead.
    if (error.code !== "TOP_LEVEL_AWAIT" || !this.awaits(path)) this.#failures.set(path, error);
    return error;
  }
}
