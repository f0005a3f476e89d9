import { isUtf8 } from "node:buffer";
import type * as Lexer from "cjs-module-lexer";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { type Place, warning } from "../../../errors/errors.js";
import type { Logger } from "../../../errors/logger.js";
import { type DecodedText, decodeText, wideEncoding } from "../../../manifest/decode-text.js";
import { lazyLibrary } from "../../../system/lazy-library.js";
import { syntaxError } from "../base/load-errors.js";
import { isOwnFile } from "../base/own-file.js";
import { ShownFolder } from "../base/stack-traces.js";
import type { Surroundings } from "../base/surroundings.js";
import { Tsconfigs } from "../base/tsconfigs.js";
import type { CodeCache } from "./code-cache.js";
import type { CommonJsExports, CompiledModule, Edit } from "./compiled-module.js";
import { type Generated, undoing } from "./generate.js";
import { isObserved } from "./observed.js";
import { observedScript } from "./observed-script.js";
import { parseModule, parseScript } from "./parse.js";
import { movesColumns, Positions } from "./positions.js";
import { checkCommonJs, compileScript, runScript } from "./script.js";
import { authorsLine, mapAddress, sourceMapOf, transpiledMap } from "./source-map.js";
import { needsTranspiling, transpile } from "./transpile.js";

const lexer = lazyLibrary<typeof Lexer>("cjs-module-lexer");

/** The code of a module with so many characters is cached whole, since putting it together would copy them all. */
const LARGE = 16_384;

export interface CompilerOptions {
  readonly files: BundleFiles;
  /** The bundle's file or folder, which errors and stack traces name. */
  readonly file: string;
  readonly logger: Logger;
  readonly cache: CodeCache;
  readonly timers: Surroundings["timers"];
  /** The `type` of the package that a path is in. */
  typeOf(path: string): unknown;
}

/** Turns a bundle's files into functions. Node never frees a module that `import()` loaded, but a function is collected. */
export class Compiler {
  readonly #options: CompilerOptions;
  readonly #cache: CodeCache;
  readonly #tsconfigs: Tsconfigs;
  readonly #warned = new Set<string>();
  #shown: ShownFolder | undefined;

  constructor(options: CompilerOptions) {
    this.#options = options;
    this.#tsconfigs = new Tsconfigs(options.files);
    this.#cache = options.cache;
  }

  compile(path: string): CompiledModule {
    let compiled = this.#cache.get(path);
    if (!compiled) {
      compiled = this.#read(path);
      this.#cache.set(path, compiled);
    }
    return compiled;
  }

  /** The names that Node finds in a CommonJS module without running it. */
  exportsOf(path: string): CommonJsExports {
    const known = this.#cache.facts(path)?.lexed;
    if (known) return known;
    const compiled = this.compile(path);
    let lexed: CommonJsExports = { exports: [], reexports: [] };
    try {
      lexed = lexer().parse(compiled.text);
    } catch {
      // Node too goes on with none.
    }
    this.#cache.set(path, { ...compiled, lexed });
    return lexed;
  }

  /** The function that `generated` is the code of. `shape` tells it from the module's other generated forms. */
  instantiate(path: string, compiled: CompiledModule, generated: Generated, shape: string): unknown {
    const { files, file, logger } = this.#options;
    if (compiled.warning && !this.#warned.has(compiled.warning.message)) {
      this.#warned.add(compiled.warning.message);
      logger.warn({ code: compiled.warning.code }, compiled.warning.message);
    }
    this.#shown ??= new ShownFolder(files.directory, file);
    // Code that comes from bytecode cannot call `import()` by way of `eval`, and has no counters for coverage.
    const cacheable = !compiled.evaluatesImport && !isObserved();
    const { made, text } = compiled;
    const given = cacheable && made?.shape === shape ? made.code : generated.code;
    const code = this.#trace(path, compiled, { code: given, edits: generated.edits });
    const bytecode = cacheable ? this.#cache.bytecode(path, shape) : undefined;
    try {
      const script = compileScript(code, files.locate(path), bytecode);
      if (cacheable && (!bytecode || script.cachedDataRejected)) {
        const whole = text.length < LARGE ? undefined : { code, undo: undoing(code, text, generated.edits) };
        this.#cache.keepBytecode(path, shape, script, whole);
      }
      const { setTimeout, setInterval, setImmediate } = this.#options.timers;
      return (runScript(script) as (...timers: unknown[]) => unknown)(setTimeout, setInterval, setImmediate);
    } catch (error) {
      throw syntaxError(error, { file, entry: path });
    }
  }

  close(): void {
    this.#cache.close();
    this.#shown?.close();
  }

  /** Has stack traces, and a debugger or coverage, find the author's lines. Gives the code to run. */
  #trace(path: string, compiled: CompiledModule, { code, edits }: Generated): string {
    const { files, file } = this.#options;
    const isMapped = compiled.mappings !== undefined || compiled.namesMap;
    if (isOwnFile(path) && isObserved()) {
      const positions = new Positions(path, compiled.text, edits, sourceMapOf(path, compiled, files));
      const script = observedScript(code, { files, file, path, text: compiled.text, positions });
      this.#follow(script.url, path, edits, script.lines, script.columns);
      return script.code;
    }
    if (isMapped || edits.some(movesColumns)) this.#follow(files.locate(path), path, edits, 0, 0);
    return code;
  }

  /** Neither the text nor a map is held until a stack trace passes through the script. */
  #follow(name: string, path: string, edits: readonly Edit[], lines: number, columns: number): void {
    let positions: Positions | undefined;
    this.#shown?.follow(name, (line, column) => {
      if (!positions) {
        const compiled = this.compile(path);
        positions = new Positions(path, compiled.text, edits, sourceMapOf(path, compiled, this.#options.files));
      }
      return positions.original(Math.max(0, line - lines), Math.max(0, line ? column : column - columns));
    });
  }

  #read(path: string): CompiledModule {
    const { files, file } = this.#options;
    const place = { file, entry: path };
    const { text, warning } = decodeSource(files.read(path) as Buffer, path, place);
    try {
      const code = text.replace(/^#!/, "//");
      if (needsTranspiling(path)) return { warning, ...this.#transpile(code, path, place) };
      const namesMap = (isOwnFile(path) && mapAddress(code) !== undefined) || undefined;
      return { ...this.#parse(code, path), namesMap, warning };
    } catch (error) {
      throw syntaxError(error, place);
    }
  }

  #transpile(text: string, path: string, place: Place): CompiledModule {
    const tsconfig = this.#tsconfigs.forFile(path);
    const { code, mappings } = transpile(text, path, tsconfig?.options ?? {}, place);
    const map = transpiledMap(path, mappings);
    let parsed: CompiledModule;
    try {
      parsed = this.#parse(code, path);
    } catch (error) {
      const { loc } = error as { loc?: { line: number } };
      throw Object.assign(error as Error, { stack: "", loc: loc && { line: authorsLine(map, loc.line) } });
    }
    const syntax = parsed.syntax && {
      ...parsed.syntax,
      requests: parsed.syntax.requests.map((request) => ({ ...request, line: authorsLine(map, request.line) })),
      awaitLine: parsed.syntax.awaitLine && authorsLine(map, parsed.syntax.awaitLine),
    };
    if (!tsconfig?.flaw) return { ...parsed, syntax, mappings };
    const reason = `A part of this file is ignored: ${tsconfig.flaw}. Correct it, or make the bundle with \`mortise pack\`, which takes in what it extends.`;
    return {
      ...parsed,
      syntax,
      mappings,
      warning: warning("MODULE_NOT_FOUND", reason, { ...place, entry: tsconfig.path }),
    };
  }

  /** A package's file is what Node takes it for. A bundle's own may also be of the other kind. */
  #parse(text: string, path: string): CompiledModule {
    const kind = /\.([cm])[jt]s$/i.exec(path)?.[1]?.toLowerCase();
    const type = kind ? (kind === "m" ? "module" : "commonjs") : this.#options.typeOf(path);
    const isOwn = isOwnFile(path) || needsTranspiling(path);
    if (type === "module" && (kind || !isOwn)) return parseModule(text);
    if (type === "module") {
      const parsed = attempt(() => parseModule(text));
      if (parsed?.syntax?.commonJsNames.length === 0) return parsed;
    }
    if ((kind && !isOwn) || !/\b(?:import|export|await)\b/.test(text)) return parseScript(text);
    try {
      checkCommonJs(text);
    } catch (scriptError) {
      const parsed = /^\s*(?:import|export)\b/m.test(text) ? parseModule(text) : attempt(() => parseModule(text));
      if (parsed) return parsed;
      throw scriptError;
    }
    return parseScript(text);
  }
}

/** A package's text is taken as Node takes it. */
export function decodeSource(bytes: Buffer, path: string, place: Place): DecodedText {
  if (isOwnFile(path) || (wideEncoding(bytes) && !isUtf8(bytes))) return decodeText(bytes, place);
  return { text: bytes.toString().replace(/^\uFEFF/, "") };
}

function attempt<T>(task: () => T): T | undefined {
  try {
    return task();
  } catch {
    return undefined;
  }
}
