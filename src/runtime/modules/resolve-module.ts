import { posix } from "node:path";
import { exports as packageExports, imports as packageImports } from "resolve.exports";
import type { BundleFiles } from "../../bundle/bundle-files.js";
import { MortiseError, messageOf } from "../../errors/errors.js";
import { decodeStrictly } from "../../manifest/decode-text.js";

const ENDINGS = [".js", ".ts", ".mjs", ".cjs", ".mts", ".cts", ".json", ".node"];

/** Which conditions of a package's `exports` are tried first. */
export type ImportStyle = "import" | "require";

/** Node's way of finding a module, confined to one bundle's files. Paths are relative to the bundle. */
export class ModuleResolver {
  readonly #files: BundleFiles;

  constructor(files: BundleFiles) {
    this.#files = files;
  }

  /** A file, with or without its ending, or a folder's index. As in TypeScript, `a.js` also finds `a.ts`. */
  file(given: string): string | undefined {
    const path = posix.join(".", given).replace(/\/$/, "");
    const direct = this.#files.find(
      path,
      path.replace(/\.([cm]?)js$/i, ".$1ts"),
      ...ENDINGS.map((ending) => path + ending),
    );
    if (direct !== undefined) return direct;
    const main = this.#package(path)?.main;
    const viaMain =
      typeof main === "string" && posix.join(path, main, ".") !== path ? this.file(posix.join(path, main)) : undefined;
    return viaMain ?? this.#files.find(...ENDINGS.map((ending) => posix.join(path, `index${ending}`)));
  }

  /** A package in a `node_modules` above `from`, or a `#name` of its own package. */
  package(specifier: string, from: string, style: ImportStyle): string | undefined {
    const [name, subpath] = splitSpecifier(specifier);
    for (const folder of foldersAbove(from)) {
      const own = this.#package(folder);
      if (own && specifier.startsWith("#")) {
        const target = conditional(packageImports, own, specifier, style);
        if (target === undefined) return undefined;
        return target.startsWith(".") ? this.file(posix.join(folder, target)) : this.package(target, from, style);
      }
      const root = own?.name === name && own.exports ? folder : posix.join(folder, "node_modules", name);
      const found = this.#inPackage(root, subpath, style);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  json(path: string): unknown {
    const text = decodeStrictly(this.#files.read(path) as Buffer, { entry: path });
    try {
      return JSON.parse(text);
    } catch (cause) {
      const offset = /position (\d+)/.exec(messageOf(cause))?.[1];
      const line = offset === undefined ? undefined : text.slice(0, Number(offset)).split("\n").length;
      throw new MortiseError("SYNTAX_ERROR", `This is not JSON: ${messageOf(cause)}.`, { entry: path, line });
    }
  }

  #inPackage(root: string, subpath: string, style: ImportStyle): string | undefined {
    const description = this.#package(root);
    if (!description?.exports) return this.file(posix.join(root, subpath));
    const target = conditional(packageExports, description, subpath ? `./${subpath}` : ".", style);
    return target === undefined ? undefined : this.file(posix.join(root, target));
  }

  #package(folder: string): Record<string, unknown> | undefined {
    const path = this.#files.find(posix.join(folder, "package.json"));
    return path === undefined ? undefined : Object(this.json(path));
  }
}

/** `@scope/name/sub/path` is the package `@scope/name` and the subpath `sub/path`. */
export function splitSpecifier(specifier: string): [name: string, subpath: string] {
  const parts = specifier.split("/");
  return [parts.splice(0, specifier.startsWith("@") ? 2 : 1).join("/"), parts.join("/")];
}

function* foldersAbove(path: string): Generator<string> {
  for (let folder = path; folder !== "."; ) {
    folder = posix.dirname(folder);
    yield folder;
  }
}

/** Either kind of module can be loaded, so a package that offers only the other style is still found. */
function conditional(
  resolve: typeof packageExports | typeof packageImports,
  description: object,
  entry: string,
  style: ImportStyle,
): string | undefined {
  for (const require of [style === "require", style !== "require"]) {
    try {
      const target = resolve(description, entry, { require })?.[0];
      if (target !== undefined) return target;
    } catch {
      // resolve.exports throws where there is no match.
    }
  }
  return undefined;
}
