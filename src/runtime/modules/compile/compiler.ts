import { isUtf8 } from "node:buffer";
import type * as Lexer from "cjs-module-lexer";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import type { Place } from "../../../errors/errors.js";
import type { Logger } from "../../../errors/logger.js";
import { type DecodedText, decodeText, wideEncoding } from "../../../manifest/decode-text.js";
import { lazyLibrary } from "../../../system/lazy-library.js";
import { syntaxError } from "../base/load-errors.js";
import { isOwnFile } from "../base/own-file.js";
import { showInStacks } from "../base/stack-traces.js";
import { CodeCache } from "./code-cache.js";
import type { CommonJsExports, CompiledModule } from "./compiled-module.js";
import type { Generated } from "./generate.js";
import { isObserved } from "./observed.js";
import { parseModule, parseScript } from "./parse.js";
import { checkCommonJs, compileScript, runScript } from "./script.js";
import { isTypeScript, transpile } from "./transpile.js";

const lexer = lazyLibrary<typeof Lexer>("cjs-module-lexer");

export interface CompilerOptions {
  readonly files: BundleFiles;
  /** The bundle's file or folder, which errors and stack traces name. */
  readonly file: string;
  readonly logger: Logger;
  /** The `type` of the package that a path is in. */
  typeOf(path: string): unknown;
}

/** Turns a bundle's files into functions. Node never frees a module that `import()` loaded, but a function is collected. */
export class Compiler {
  readonly #options: CompilerOptions;
  readonly #cache: CodeCache;
  #hideInStacks: (() => void) | undefined;

  constructor(options: CompilerOptions) {
    this.#options = options;
    this.#cache = new CodeCache(options.files.directory);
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
    const compiled = this.compile(path);
    if (compiled.lexed) return compiled.lexed;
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
    if (compiled.warning) logger.warn({ code: compiled.warning.code }, compiled.warning.message);
    this.#hideInStacks ??= showInStacks(files.directory, file);
    // Code that comes from bytecode cannot call `import()` by way of `eval`, and has no counters for coverage.
    const cacheable = !compiled.evaluatesImport && !isObserved();
    const bytecode = cacheable ? this.#cache.bytecode(path, shape) : undefined;
    try {
      const script = compileScript(generated.code, files.locate(path), bytecode);
      if (cacheable && (!bytecode || script.cachedDataRejected)) this.#cache.keepBytecode(path, shape, script);
      return runScript(script);
    } catch (error) {
      throw syntaxError(error, { file, entry: path });
    }
  }

  close(): void {
    this.#cache.close();
    this.#hideInStacks?.();
  }

  #read(path: string): CompiledModule {
    const { files, file } = this.#options;
    const place = { file, entry: path };
    const { text, warning } = decodeSource(files.read(path) as Buffer, path, place);
    try {
      const code = text.replace(/^#!/, "//");
      return { ...this.#parse(isTypeScript(path) ? transpile(code) : code, path), warning };
    } catch (error) {
      throw syntaxError(error, place);
    }
  }

  /** A package's file is what Node takes it for. A bundle's own may also be of the other kind. */
  #parse(text: string, path: string): CompiledModule {
    const kind = /\.([cm])[jt]s$/i.exec(path)?.[1]?.toLowerCase();
    const type = kind ? (kind === "m" ? "module" : "commonjs") : this.#options.typeOf(path);
    const isOwn = isOwnFile(path) || isTypeScript(path);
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
