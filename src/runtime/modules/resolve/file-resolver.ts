import { posix } from "node:path";
import { type PathConditions, type PathConditionsMap, resolveExports, resolveImports } from "resolve-pkg-maps";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { messageOf } from "../../../errors/errors.js";
import { decodeStrictly } from "../../../manifest/decode-text.js";
import { explained, nodeError } from "../base/load-errors.js";
import { isOwnFile } from "../base/own-file.js";
import { pnpmStore } from "./pnpm-store.js";

const NODE_ENDINGS = [".js", ".json", ".node"];
const ENDINGS = [".js", ".ts", ".mjs", ".cjs", ".mts", ".cts", ".json", ".node", ".tsx", ".jsx"];

export type ImportStyle = "import" | "require";

interface PackageJson {
  readonly name?: unknown;
  readonly version?: unknown;
  readonly type?: unknown;
  readonly main?: unknown;
  readonly exports?: PathConditions | null;
  readonly imports?: PathConditionsMap;
}

/** Node's way of finding a module, confined to one bundle's files. Paths are relative to the bundle. */
export class FileResolver {
  readonly #files: BundleFiles;
  readonly #conditions: readonly string[];
  readonly #packages = new Map<string, PackageJson | undefined>();
  #store: Map<string, string[]> | undefined;

  constructor(files: BundleFiles, conditions: readonly string[] = NODE_CONDITIONS) {
    this.#files = files;
    this.#conditions = conditions;
  }

  /**
   * A file, with or without its ending, or a folder's index. As in TypeScript, `a.js` also finds `a.ts`. In a package,
   * that and other letter case are tried only where Node finds nothing.
   */
  file(given: string): string | undefined {
    const isFolder = ["", ".", ".."].includes(given.slice(given.lastIndexOf("/") + 1));
    const path = posix.join(".", given).replace(/\/$/, "");
    return (isOwnFile(path) ? undefined : this.#find(path, isFolder, true)) ?? this.#find(path, isFolder, false);
  }

  /** A package in a `node_modules` of `folder` or above, or the package that `folder` is in. */
  package(specifier: string, folder: string, style: ImportStyle): string | undefined {
    const [name, subpath] = splitSpecifier(specifier);
    const [root, own] = this.scopeOf(folder) ?? [];
    if (root !== undefined && own?.name === name && own.exports) return this.#inPackage(root, subpath, style);
    for (const above of foldersFrom(folder)) {
      if (posix.basename(above) === "node_modules") continue;
      const found = this.inModules(posix.join(above, "node_modules"), specifier, style);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /** A package in one folder of packages. */
  inModules(folder: string, specifier: string, style: ImportStyle): string | undefined {
    const [name, subpath] = splitSpecifier(specifier);
    const root = this.#original(posix.join(folder, name));
    if (this.describe(root)?.exports) return this.#inPackage(root, subpath, style);
    return this.file(root + specifier.slice(name.length));
  }

  /** Whether its packages are a copy of what pnpm installed. */
  get isFromPnpm(): boolean {
    return this.#files.has("node_modules/.pnpm/lock.yaml") || this.#files.has("node_modules/.modules.yaml");
  }

  /** The package that this one is a copy of, if pnpm's store has exactly one such. Else itself. */
  #original(root: string): string {
    const description = this.isFromPnpm ? this.describe(root) : undefined;
    if (!description) return root;
    this.#store ??= pnpmStore(this.#files);
    const stored = this.#store.get(String(description.name)) ?? [];
    const [first = root, second] = stored.filter((one) => this.describe(one)?.version === description.version);
    return second === undefined ? first : root;
  }

  /** What a `#name` stands for: a path that begins with `./`, from the bundle's root, or another specifier. */
  alias(specifier: string, folder: string, style: ImportStyle): string {
    const [root = ".", own] = this.scopeOf(folder) ?? [];
    const target = conditional(
      (conditions) => resolveImports(own?.imports ?? {}, specifier, conditions),
      style,
      this.#conditions,
      root,
    );
    return target.startsWith(".") ? `./${posix.join(root, target)}` : target;
  }

  /** The nearest package.json, with its folder. */
  scopeOf(folder: string): readonly [string, PackageJson] | undefined {
    for (const above of foldersFrom(folder)) {
      if (posix.basename(above) === "node_modules") return undefined;
      const description = this.describe(above);
      if (description) return [above, description];
    }
    return undefined;
  }

  json(path: string): unknown {
    const bytes = this.#files.read(path) as Buffer;
    const text = isOwnFile(path) ? decodeStrictly(bytes, { entry: path }) : bytes.toString().replace(/^\uFEFF/, "");
    try {
      return JSON.parse(text);
    } catch (cause) {
      const offset = /position (\d+)/.exec(messageOf(cause))?.[1];
      const line = offset === undefined ? undefined : text.slice(0, Number(offset)).split("\n").length;
      const reason = `This is not JSON: ${messageOf(cause)}.`;
      throw explained(cause as Error, { code: "SYNTAX_ERROR", reason, entry: path, line });
    }
  }

  #find(path: string, isFolder: boolean, asNode: boolean): string | undefined {
    const endings = asNode ? NODE_ENDINGS : ENDINGS;
    const first = (paths: string[]): string | undefined =>
      asNode ? paths.find((one) => this.#files.has(one)) : this.#files.find(...paths);
    const asFile = (name: string): string | undefined =>
      this.#files.has(name)
        ? name
        : first([
            name,
            ...(asNode ? [] : [name.replace(/\.([cm]?)js$/i, ".$1ts"), name.replace(/\.jsx?$/i, ".tsx")]),
            ...endings.map((ending) => name + ending),
          ]);
    const asIndex = (folder: string): string | undefined =>
      first(endings.map((ending) => posix.join(folder, `index${ending}`)));
    const direct = isFolder ? undefined : asFile(path);
    if (direct !== undefined) return direct;
    const main = this.describe(path)?.main;
    const entry = typeof main === "string" && main ? posix.join(path, main, ".") : undefined;
    const found = (entry && (asFile(entry) ?? asIndex(entry))) ?? asIndex(path);
    return found ?? (isFolder && !asNode ? asFile(path) : undefined);
  }

  #inPackage(root: string, subpath: string, style: ImportStyle): string | undefined {
    const exports = this.describe(root)?.exports as PathConditions;
    return this.file(
      posix.join(
        root,
        conditional((conditions) => resolveExports(exports, subpath, conditions), style, this.#conditions, root),
      ),
    );
  }

  /** The package.json in this very folder. */
  describe(folder: string): PackageJson | undefined {
    if (!this.#packages.has(folder)) {
      const path = posix.join(folder, "package.json");
      this.#packages.set(folder, this.#files.has(path) ? Object(this.json(path)) : undefined);
    }
    return this.#packages.get(folder);
  }
}

/** `@scope/name/sub/path` is the package `@scope/name` and the subpath `sub/path`. */
export function splitSpecifier(specifier: string): [name: string, subpath: string] {
  const parts = specifier.split("/");
  return [parts.splice(0, specifier.startsWith("@") ? 2 : 1).join("/"), parts.join("/")];
}

/** The folder, and each above it up to the bundle's root. */
export function* foldersFrom(folder: string): Generator<string> {
  let above = folder;
  for (; above !== "."; above = posix.dirname(above)) yield above;
  yield above;
}

const FLAGS = [...process.execArgv, process.env.NODE_OPTIONS ?? ""].join(" ");
const NODE_CONDITIONS = [
  "node",
  "module-sync",
  "node-addons",
  ...Array.from(FLAGS.matchAll(/(?:^| )(?:--conditions[= ]|-C )(\S+)/g), ([, name]) => name as string),
];

/** Either kind of module can be loaded, so a package that offers only the other style is still found. */
function conditional(
  resolve: (conditions: string[]) => string[],
  style: ImportStyle,
  more: readonly string[],
  root: string,
): string {
  let failure: NodeJS.ErrnoException | undefined;
  for (const one of [style, style === "import" ? "require" : "import"]) {
    try {
      return resolve([one, ...more])[0] as string;
    } catch (error) {
      failure ??= error as NodeJS.ErrnoException;
    }
  }
  const reason = `${posix.join(root, "package.json")} does not offer this module (${failure?.message}).`;
  const { code = "", message } = failure as NodeJS.ErrnoException;
  throw nodeError(code, message, { code: "MODULE_NOT_FOUND", reason }, code.includes("IMPORT") ? TypeError : Error);
}
