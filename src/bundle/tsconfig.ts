import { readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import type * as Acorn from "acorn";
import type * as GetTsconfig from "get-tsconfig";
import { messageOf } from "../errors/errors.js";
import { sniffText } from "../manifest/decode-text.js";
import { lazyLibrary } from "../system/lazy-library.js";

const library = lazyLibrary<typeof GetTsconfig>("get-tsconfig");
const acorn = lazyLibrary<typeof Acorn>("acorn");

export type CompilerOptions = GetTsconfig.TsConfigJson.CompilerOptions;

/** The options that bear on how a bundle runs. */
export const HONOURED = [
  "baseUrl",
  "paths",
  "jsx",
  "jsxFactory",
  "jsxFragmentFactory",
  "jsxImportSource",
  "experimentalDecorators",
  "emitDecoratorMetadata",
  "useDefineForClassFields",
  "verbatimModuleSyntax",
] as const;

export interface Tsconfig {
  /** With what it extends. Paths in them are relative to its folder. */
  readonly options: CompilerOptions;
  /** The files that were read, on disk. */
  readonly files: readonly string[];
  /** The places on disk that `paths` and `baseUrl` give for a specifier. */
  candidates(specifier: string): string[];
  /** Its `files`, `include`, `exclude` and `references`, with what it extends. */
  readonly scope: Pick<GetTsconfig.TsConfigJson, "files" | "include" | "exclude" | "references">;
  /** Whether a source file on disk is one of its own. */
  covers(location: string): boolean;
  /** The tsconfig files on disk that its `references` name. */
  readonly references: readonly string[];
  /** Why a part of it is left out. */
  readonly flaw?: string;
}

/** Of a file and all that it extends. Reading takes a hundred times that. */
const MOST_BYTES = 2 ** 21;

/** get-tsconfig asks its cache before the disk, so the cache decides what it can see. */
class Reads extends Map<string, string> {
  readonly files: string[] = [];
  readonly #root: string | undefined;
  readonly #unextended: ReadonlySet<string>;
  #bytes = 0;

  constructor(root: string | undefined, unextended: ReadonlySet<string>) {
    super();
    this.#root = root;
    this.#unextended = unextended;
  }

  override get(key: string): string | undefined {
    const [, file] = /^readFileSync:(.*):utf8$/s.exec(key) ?? [];
    // Like tsc, and unlike the library, this reads UTF-16.
    if (file !== undefined && !this.has(key)) this.set(key, sniffText(this.#read(file)));
    const [, path] = /^existsSync:(.*)$/s.exec(key) ?? [];
    if (path === undefined || this.#root === undefined) return super.get(key);
    const inside = relative(this.#root, path);
    return isAbsolute(inside) || inside.split(sep)[0] === ".." ? (false as never) : super.get(key);
  }

  override set(key: string, value: string): this {
    const [, path] = /^readFileSync:(.*):utf8$/s.exec(key) ?? [];
    if (path !== undefined) this.files.push(path);
    return super.set(key, value);
  }

  #read(file: string): Buffer {
    this.#bytes += statSync(file).size;
    if (this.#bytes <= MOST_BYTES) return readFileSync(file);
    throw new RangeError(`With what it extends, it has more than ${MOST_BYTES / 2 ** 20} MiB`);
  }

  /** Has the next reading take these files as if they extended nothing. */
  seed(from: Reads | undefined): this {
    for (const path of this.#unextended) {
      const key = `readFileSync:${path}:utf8`;
      super.set(key, (from?.get(key) ?? "").replace(/"extends"(?=\s*:)/g, '"unextended"'));
    }
    return this;
  }
}

/**
 * Reads a tsconfig.json, and nothing outside `root` if that is given. It never throws: the file is written for an editor
 * too, and often extends one that is not deployed.
 */
export function readTsconfig(path: string, root?: string): Tsconfig {
  const unextended = new Set<string>();
  let [reads, flaw]: [Reads | undefined, string | undefined] = [undefined, undefined];
  for (;;) {
    reads = new Reads(root, unextended).seed(reads);
    let options: CompilerOptions | undefined;
    try {
      const config = library().parseTsconfig(path, reads);
      for (const file of reads.files) {
        const name = file === path ? "It" : `${relative(dirname(path), file)}, which it extends,`;
        // The library reads what it can of any text, and says nothing.
        if (!isJsonObject(reads.get(`readFileSync:${file}:utf8`) ?? ""))
          flaw ??= `${name} is cut off, or is not a JSON object`;
      }
      options = Object(config.compilerOptions) as CompilerOptions;
      const match = library().createPathsMatcher({ path, config });
      const { files, include, exclude, references } = config;
      return {
        options,
        files: reads.files,
        candidates: (specifier) => match?.(specifier) ?? [],
        scope: { files, include, exclude, references },
        covers: (location) => covers({ path, config }, location),
        references: (Array.isArray(references) ? references : []).flatMap((one) => referenced(path, one?.path)),
        flaw,
      };
    } catch (error) {
      flaw ??= messageOf(error).replace(/\.$/, "");
      const last = reads.files.findLast((file) => !/[/\\]package\.json$/.test(file));
      if (options || last === undefined)
        return {
          options: options ?? {},
          files: [path],
          candidates: () => [],
          scope: {},
          covers: () => true,
          references: [],
          flaw,
        };
      unextended.add(last);
    }
  }
}

function referenced(from: string, name: unknown): string[] {
  if (typeof name !== "string") return [];
  const location = resolve(dirname(from), name.replaceAll("\\", "/"));
  return [location.endsWith(".json") ? location : join(location, "tsconfig.json")];
}

function covers({ path, config }: GetTsconfig.TsConfigResult, location: string): boolean {
  // JSX is compiled whatever `allowJs` says.
  const compilerOptions = { ...config.compilerOptions, allowJs: true };
  try {
    return library().createFilesMatcher({ path, config: { ...config, compilerOptions } }, true)(location) !== undefined;
  } catch {
    // Its lists are not lists of text, so they leave nothing out.
    return true;
  }
}

/** With comments and trailing commas, or empty, as tsc allows. */
function isJsonObject(text: string): boolean {
  try {
    const tokens = Array.from(acorn().tokenizer(text, { ecmaVersion: 2022 }), ({ start, end }) =>
      text.slice(start, end),
    );
    const json = tokens.filter((token, index) => token !== "," || !/^[\]}]$/.test(tokens[index + 1] ?? "")).join(" ");
    return json === "" || (tokens[0] === "{" && JSON.parse(json) !== undefined);
  } catch {
    return false;
  }
}
