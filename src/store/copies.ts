import { readFile } from "node:fs/promises";
import { isArchive } from "../bundle/archive.js";
import { BundleFiles } from "../bundle/bundle-files.js";
import { inspectBundle } from "../bundle/inspect.js";
import type { Limits } from "../bundle/limits.js";
import type { Release } from "../bundle/release.js";
import type { GoodCopy } from "./history.js";
import type { Store } from "./store.js";

export interface CopyOptions {
  readonly store: Store;
  readonly limits: Limits;
}

/** Undefined if the copy is missing or damaged. */
export async function releaseOfCopy(
  id: string,
  { hash, version, file }: GoodCopy,
  { store, limits }: CopyOptions,
): Promise<Release | undefined> {
  const bytes = await store
    .locateCopy(hash)
    .then(({ copy }) => readFile(copy))
    .catch(() => undefined);
  const inspection = bytes && (await inspectBundle(bytes, isArchive(bytes) ? "archive" : "xml", file, limits));
  return inspection?.hash === hash ? { ...inspection, id, version, file } : undefined;
}

export async function filesOf({ hash }: Release, { store, limits }: CopyOptions): Promise<BundleFiles> {
  return new BundleFiles(await store.locateCopy(hash), limits);
}
