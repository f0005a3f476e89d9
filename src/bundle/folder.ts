import { type BigIntStats, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { MortiseError } from "../registry/errors.js";
import { checkLimit, type Limits } from "./limits.js";
import { isClutter } from "./paths.js";

export interface FolderFile {
  /** Relative, with `/`. */
  readonly path: string;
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

/** Every file under `folder`, through symbolic links, in a fixed order. */
export function* listFolder(folder: string, limits: Limits): Generator<void, FolderFile[]> {
  const files: FolderFile[] = [];
  const place = { file: folder };
  let [count, bytes] = [0, 0];

  function* visit(prefix: string, above: readonly BigIntStats[]): Generator<void> {
    checkLimit("pathDepth", above.length, limits, place);
    for (const name of readdirSync(join(folder, prefix)).sort()) {
      const path = prefix + name;
      const stats = isClutter(path) ? undefined : statSync(join(folder, path), { bigint: true, throwIfNoEntry: false });
      if (!stats) continue;
      checkLimit("entries", ++count, limits, place);
      if (stats.isFile()) {
        bytes += Number(stats.size);
        checkLimit("inflatedBytes", bytes, limits, place);
        files.push({ path, stats });
      } else if (stats.isDirectory()) {
        if (above.some(({ dev, ino }) => dev === stats.dev && ino === stats.ino)) {
          throw new MortiseError("UNSAFE_PATH", "This link leads back to a folder above it. Remove it.", {
            ...place,
            entry: path,
          });
        }
        yield* visit(`${path}/`, [...above, stats]);
      }
      yield;
    }
  }

  yield* visit("", [statSync(folder, { bigint: true })]);
  return files;
}

export function* readFolder(folder: string, limits: Limits): Generator<void, [path: string, bytes: Buffer][]> {
  const files: [string, Buffer][] = [];
  for (const { path } of yield* listFolder(folder, limits)) {
    files.push([path, readFileSync(join(folder, path))]);
    yield;
  }
  return files;
}
