import { lstat, realpath, stat } from "node:fs/promises";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { checkArgument } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";

/** What an owner gave for a file or path parameter. */
export interface FileReference {
  /** A `file` is to be read, and a `path` to be written. */
  readonly kind: "file" | "path";
  readonly name: string;
  readonly owner: string;
  readonly pluginId: string;
}

/** Gives the absolute path on this machine, or throws. It is asked in the dialogue, and again where the job runs. */
export type FileResolver = (reference: FileReference) => string | PromiseLike<string>;

/** Names are relative to a folder, which may be one for each owner. None leads out of it, even by a link. */
export function filesIn(folder: string | ((owner: string) => string)): FileResolver {
  checkArgument(["string", "function"].includes(typeof folder), "filesIn", "a path or a function as `folder`", folder);
  return async ({ kind, name, owner }) => {
    const given = resolve(typeof folder === "string" ? folder : folder(owner));
    const root = await realpath(given).catch(() => given);
    const leaves = (path: string): boolean => {
      const inside = relative(root, path);
      return inside === "" || inside.split(sep)[0] === ".." || isAbsolute(inside);
    };
    const path = resolve(root, name);
    if (isAbsolute(name) || leaves(path) || leaves(await followLinks(path)))
      throw unusable(name, "is outside your files. Give a name relative to your folder.");
    return checked(kind, name, path);
  };
}

/** Any path on this machine. Only for someone who has a shell on it anyway. */
export const rawPaths: FileResolver = ({ kind, name }) => checked(kind, name, resolve(name));

export const noFiles: FileResolver = ({ name }) => {
  throw unusable(name, "cannot be used, because this host gives plug-ins no files. It needs the `files` option.");
};

async function checked(kind: FileReference["kind"], name: string, path: string): Promise<string> {
  const stats = await stat(path).catch(() => undefined);
  if (kind === "file" && !stats?.isFile()) throw unusable(name, stats ? "is not a file." : "does not exist.");
  if (kind === "path" && !(await stat(dirname(path)).catch(() => undefined))?.isDirectory())
    throw unusable(name, "is in a folder that does not exist.");
  return path;
}

/** Where a path leads, although its last parts may not exist yet. A link to nowhere could lead anywhere. */
async function followLinks(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch {
    if (await lstat(path).catch(() => undefined)) return sep;
    return dirname(path) === path ? path : join(await followLinks(dirname(path)), basename(path));
  }
}

function unusable(name: string, reason: string): MortiseError {
  return new MortiseError("INVALID_PARAMETER", `${JSON.stringify(name)} ${reason}`);
}
