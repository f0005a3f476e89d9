import { realpath, stat } from "node:fs/promises";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { FormatError, quote } from "../format-error.js";
import { fileSource, type Source } from "../text/source.js";

/** Finds a file that a metadata file names. It gives undefined for one that is not there. */
export type StreamLocator = (name: string) => Promise<Source | undefined> | Source | undefined;

/** No name leads out of the folder, even by a link. */
export function folderLocator(folder: string): StreamLocator {
  return async (name) => {
    const root = await realpath(folder);
    const inside = (path: string): string => {
      const rest = relative(root, path);
      if (!isAbsolute(name) && !isAbsolute(rest) && rest.split(sep)[0] !== "..") return path;
      throw new FormatError(`${quote(name)} is outside the set's folder.`);
    };
    const path = await realpath(inside(resolve(root, name.replaceAll("\\", "/")))).catch(() => undefined);
    return path !== undefined && (await stat(inside(path))).isFile() ? fileSource(path, name) : undefined;
  };
}
