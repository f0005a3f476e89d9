import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Inspection, inspectBundle } from "../../bundle/inspect.js";
import type { Reading } from "../../bundle/read-bundle.js";
import { type BundleKind, unreadable } from "../../bundle/read-bundle.js";
import { UnpackedFolder } from "../../bundle/unpacked-folder.js";
import { problemsOf } from "../../errors/errors.js";
import type { CopyOptions } from "../../store/copies.js";
import { putCopy } from "../../store/copies.js";
import { isDecided, SETTINGS } from "../../store/settings.js";
import { StoredDocument } from "../../store/stored-document.js";
import type { Bytes } from "../../system/bytes.js";
import { makeFolder, makeStateDirectory } from "../../system/permissions.js";
import { spool } from "../../system/spool.js";
import type { Source, SourceEntry } from "../source.js";

export interface Staged {
  readonly inspection: Inspection;
  /** The failure is not the content's, so the next scan tries again. */
  readonly retry: boolean;
}

export interface StageOptions extends CopyOptions {
  /** The command keeps no copies. */
  readonly passive: boolean;
  readonly stateDirectory: string;
}

/** Reads an entry once, validates it, and keeps a private copy of exactly those bytes. */
export async function stageEntry(source: Source, entry: SourceEntry, options: StageOptions): Promise<Staged> {
  const { path, kind, problems } = entry;
  if (problems) return { inspection: { problems }, retry: false };
  let bytes: Bytes | undefined;
  try {
    bytes = await gather(await source.read(entry), options);
    return { inspection: await stageBytes(bytes, kind, path, options), retry: false };
  } catch (error) {
    const failure = unreadable(error, path);
    return { inspection: { problems: problemsOf(failure) }, retry: failure.code !== "LIMIT_EXCEEDED" };
  } finally {
    bytes?.close?.();
  }
}

/** Takes the bytes out of reach of whoever could change them. Call `close` on the result, if it has one. */
export async function gather(reading: Reading, { stateDirectory, passive }: StageOptions): Promise<Bytes> {
  if (reading instanceof Uint8Array) return reading;
  return spool(
    reading,
    () => {
      if (passive) return tmpdir();
      // Not the system's, which in a container is often memory.
      makeStateDirectory(stateDirectory);
      makeFolder(join(stateDirectory, "tmp"));
      return join(stateDirectory, "tmp");
    },
    passive ? undefined : stateDirectory,
  );
}

export async function stageBytes(
  bytes: Bytes,
  kind: BundleKind,
  path: string,
  { limits, store, passive }: StageOptions,
): Promise<Inspection> {
  const { executables = [], ...inspection } = await inspectBundle(bytes, kind, path, limits, async (hash) => {
    const settings = new StoredDocument(store, SETTINGS);
    await settings.refresh();
    // What cannot be read now may hold an approval.
    return !settings.known || isDecided(settings.value, hash);
  });
  if (inspection.hash === undefined || passive) return inspection;
  await putCopy(store, inspection.hash, bytes);
  if (executables.length > 0) {
    // The same content may have been unpacked from a file that lacked these bits.
    new UnpackedFolder((await store.locateCopy(inspection.hash)).directory, inspection.hash).makeExecutable(
      executables,
    );
  }
  return inspection;
}
