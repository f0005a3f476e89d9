import { join } from "node:path";
import { writeFailed } from "../system/durable-file.js";
import { makeFolder, makePrivateFolder, makeStateDirectory } from "../system/permissions.js";
import { sha256 } from "../system/sha256.js";

/** The hash keeps apart ids that differ only in case, and makes a name that Windows takes of one such as "con". */
export function dataFolderOf(stateDirectory: string, bundleId: string, part: "storage" | "files"): string {
  return join(stateDirectory, "data", `${sha256(bundleId).slice(0, 8)}-${bundleId.replace(/[^\w.-]/g, "_")}`, part);
}

/** Gives its path. */
export function makeDataFolder(stateDirectory: string, bundleId: string, part: "storage" | "files"): string {
  const path = dataFolderOf(stateDirectory, bundleId, part);
  try {
    makeStateDirectory(stateDirectory);
    makePrivateFolder(join(stateDirectory, "data"));
    makeFolder(path);
    return path;
  } catch (error) {
    throw writeFailed(error, path, stateDirectory);
  }
}
