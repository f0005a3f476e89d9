import { isAbsolute, relative, sep } from "node:path";
import type * as GetTsconfig from "get-tsconfig";
import { messageOf } from "../errors/errors.js";
import { lazyLibrary } from "../system/lazy-library.js";

const library = lazyLibrary<typeof GetTsconfig>("get-tsconfig");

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
  /** Why a part of it is left out. */
  readonly flaw?: string;
}

/** get-tsconfig asks its cache before the disk, so the cache decides what it can see. */
class Reads extends Map<string, string> {
  readonly files: string[] = [];
  readonly #root: string | undefined;
  readonly #unextended: ReadonlySet<string>;

  constructor(root: string | undefined, unextended: ReadonlySet<string>) {
    super();
    this.#root = root;
    this.#unextended = unextended;
  }

  override get(key: string): string | undefined {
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
      // The library reads what it can of any text, and says nothing.
      if (!/^\s*(?:[{/]|$)/.test(reads.get(`readFileSync:${path}:utf8`) ?? "")) flaw ??= "It is not a JSON object";
      options = Object(config.compilerOptions) as CompilerOptions;
      const match = library().createPathsMatcher({ path, config });
      return { options, files: reads.files, candidates: (specifier) => match?.(specifier) ?? [], flaw };
    } catch (error) {
      flaw ??= messageOf(error).replace(/\.$/, "");
      const last = reads.files.findLast((file) => !/[/\\]package\.json$/.test(file));
      if (options || last === undefined) return { options: options ?? {}, files: [path], candidates: () => [], flaw };
      unextended.add(last);
    }
  }
}
