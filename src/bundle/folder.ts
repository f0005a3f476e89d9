import { type BigIntStats, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { MortiseError } from "../errors/errors.js";
import { isExecutable } from "../system/permissions.js";
import type { Files } from "./content.js";
import { dependencyTree } from "./dependency-tree.js";
import { checkLimit, type Limits } from "./limits.js";
import { hashedPath, isInZod, mayMissHost, missesHost, zodRanges } from "./own-zod.js";
import { isClutter } from "./paths.js";
import type { PackedFile } from "./zip/write-archive.js";

export interface FolderFile {
  /** Relative, with `/`. */
  readonly path: string;
  /** On disk. */
  readonly location: string;
  readonly stats: BigIntStats;
}

/** Whether a folder is meant as a bundle, even if its manifest is in the wrong place. */
export function looksLikeBundle(folder: string): boolean {
  const names = readdirSync(folder);
  const holdsManifest = (name: string): boolean =>
    statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory() === true &&
    readdirSync(join(folder, name)).some((inner) => /^extensions\.xml$/i.test(inner));
  return names.some((name) => /^extensions\.xml$/i.test(name) || (/^META-INF$/i.test(name) && holdsManifest(name)));
}

/**
 * Every file under `folder`, through symbolic links, in a fixed order. If it is an npm package with dependencies of
 * any kind, its node_modules is what it needs at run time, wherever that is installed. A copy of zod is listed only
 * if a package may need it.
 */
export function* listFolder(folder: string, limits: Limits): Generator<void, FolderFile[]> {
  const files: FolderFile[] = [];
  const place = { file: folder };
  const packages = dependencyTree(folder, limits)?.packages;
  const zods: (readonly [prefix: string, source: string])[] = [];
  let [count, bytes] = [0, 0];

  function* visit(source: string, prefix: string, above: readonly BigIntStats[]): Generator<void> {
    checkLimit("pathDepth", above.length, limits, place);
    for (const name of readdirSync(source).sort()) {
      const [path, location] = [prefix + name, join(source, name)];
      if (isInZod(path) && !isInZod(prefix)) {
        if (!packages && statSync(location, { throwIfNoEntry: false })?.isDirectory())
          zods.push([`${path}/`, location]);
        continue;
      }
      const skipped = isClutter(hashedPath(path)) || (packages && above.length === 1 && name === "node_modules");
      const stats = skipped ? undefined : statSync(location, { bigint: true, throwIfNoEntry: false });
      if (!stats) continue;
      checkLimit("entries", ++count, limits, place);
      if (stats.isFile()) {
        bytes += Number(stats.size);
        checkLimit("inflatedBytes", bytes, limits, place);
        files.push({ path, location, stats });
      } else if (stats.isDirectory()) {
        if (above.some(({ dev, ino }) => dev === stats.dev && ino === stats.ino)) {
          throw new MortiseError("UNSAFE_PATH", "This link leads back to a folder above it. Remove it.", {
            ...place,
            entry: path,
          });
        }
        yield* visit(location, `${path}/`, [...above, stats]);
      }
      yield;
    }
  }

  for (const [prefix, source] of [["", folder] as const, ...(packages ?? [])])
    yield* visit(source, prefix, [statSync(source, { bigint: true })]);
  if (zods.length > 0 && zodRanges(filesAt(files)).some(mayMissHost))
    for (const [prefix, source] of zods) yield* visit(source, prefix, [statSync(source, { bigint: true })]);
  return files;
}

function filesAt(files: readonly FolderFile[]): Pick<Files, "paths" | "sizeOf" | "read"> {
  const byPath = new Map(files.map((file) => [file.path, file]));
  return {
    paths: [...byPath.keys()],
    sizeOf: (path) => Number(byPath.get(path)?.stats.size),
    read: (path) => readFileSync(byPath.get(path)?.location as string),
  };
}

/** Its copies of zod go under their hashed paths if a package needs one, and are otherwise left out. */
export function* readFolder(
  folder: string,
  limits: Limits,
  wanted: (path: string) => boolean = () => true,
): Generator<void, PackedFile[]> {
  const files: PackedFile[] = [];
  const listed = (yield* listFolder(folder, limits)).filter(({ path }) => wanted(path));
  const needsZod = zodRanges(filesAt(listed)).some(missesHost);
  for (const { path, location, stats } of listed) {
    if (needsZod || !isInZod(path))
      files.push([hashedPath(path), readFileSync(location), isExecutable(Number(stats.mode))]);
    yield;
  }
  return files;
}
