import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import type { Place } from "../errors/errors.js";
import type { Configuration } from "../manager/options.js";
import { identityOfName } from "../manifest/identity.js";
import type { GoodCopy } from "../store/history.js";
import { isArchive } from "./archive.js";
import { BundleFiles } from "./bundle-files.js";
import { inspectBundle, type Readable } from "./inspect.js";

/** One version of a bundle that could run: a readable file, or a last good copy. */
export interface Release extends Readable {
  readonly id: string;
  readonly version: string | undefined;
  /** The file or folder it came from. */
  readonly file: string;
}

export function releaseOf({ hash, manifest, entry, signature, metaPaths }: Readable, file: string): Release {
  const id = manifest.id ?? identityOfName(basename(file)).id;
  const version = manifest.about.version ?? identityOfName(basename(file)).version;
  return { hash, manifest, entry, signature, metaPaths, id, version, file };
}

/** Undefined if the copy is missing or damaged. */
export async function releaseOfCopy(
  id: string,
  { hash, version, file }: GoodCopy,
  { store, limits }: Configuration,
): Promise<Release | undefined> {
  const bytes = await store
    .locateCopy(hash)
    .then(({ copy }) => readFile(copy))
    .catch(() => undefined);
  const inspection = bytes && (await inspectBundle(bytes, isArchive(bytes) ? "archive" : "xml", file, limits));
  return inspection?.hash === hash ? { ...inspection, id, version, file } : undefined;
}

export async function filesOf({ hash }: Release, { store, limits }: Configuration): Promise<BundleFiles> {
  return new BundleFiles(await store.locateCopy(hash), limits);
}

/** A line of the manifest. */
export function placeIn({ file, entry }: Release, line?: number): Place {
  return { file, entry, line };
}

export function nameRelease({ id, version }: Release): string {
  return version === undefined ? `"${id}"` : `"${id}" ${version}`;
}
