import { join } from "node:path";
import { BundleFiles } from "../bundle/bundle-files.js";
import { inspectBundle, kindOfBytes } from "../bundle/inspect.js";
import type { Limits } from "../bundle/limits.js";
import type { Release } from "../bundle/release.js";
import { UnpackedFolder } from "../bundle/unpacked-folder.js";
import { storedZip } from "../bundle/zip/stored-zip.js";
import type { Bytes } from "../system/bytes.js";
import { openBytes, piecesOf, whole } from "../system/bytes.js";
import { runGently } from "../system/steps.js";
import type { GoodCopy } from "./history.js";
import type { Store } from "./store.js";

export interface CopyOptions {
  readonly store: Store;
  readonly limits: Limits;
}

export function putCopy(store: Store, hash: string, bytes: Bytes): Promise<void> {
  if (bytes instanceof Uint8Array || !store.putLargeCopy) return store.putCopy(hash, whole(bytes));
  return store.putLargeCopy(hash, () => piecesOf(bytes));
}

/** Undefined if the copy is missing or damaged, and so are its unpacked files. */
export async function releaseOfCopy(
  id: string,
  { hash, version, file }: GoodCopy,
  { store, limits }: CopyOptions,
): Promise<Release | undefined> {
  const read = async (open: () => Bytes | Promise<Bytes>): Promise<Release | undefined> => {
    let bytes: Bytes | undefined;
    try {
      bytes = await open();
      const inspection = await inspectBundle(bytes, kindOfBytes(bytes), file, limits, (one) => one === hash);
      return inspection.hash === hash ? { ...inspection, id, version, file } : undefined;
    } catch {
      return undefined;
    } finally {
      bytes?.close?.();
    }
  };
  const repack = async (): Promise<Bytes> => {
    const { directory, copy } = await store.locateCopy(hash);
    const paths = await runGently(new UnpackedFolder(directory, hash).verify());
    if (!paths) return Buffer.alloc(0);
    const pieces = (): Iterable<Buffer> => storedZip(paths.map((path) => ({ path, location: join(directory, path) })));
    try {
      await (store.putLargeCopy?.(hash, pieces) ?? store.putCopy(hash, Buffer.concat([...pieces()])));
      return openBytes(copy);
    } catch {
      // The version can run from its unpacked files, although the disk takes no copy.
      return Buffer.concat([...pieces()]);
    }
  };
  return (await read(async () => openBytes((await store.locateCopy(hash)).copy))) ?? read(repack);
}

export async function filesOf({ hash, file }: Release, { store, limits }: CopyOptions): Promise<BundleFiles> {
  return new BundleFiles(await store.locateCopy(hash), limits, file);
}
