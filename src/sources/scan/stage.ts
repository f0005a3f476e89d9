import { type Inspection, inspectBundle } from "../../bundle/inspect.js";
import { type BundleKind, readBundle, readHead, unreadable } from "../../bundle/read-bundle.js";
import { problem, problemsOf } from "../../errors/errors.js";
import type { Configuration } from "../../manager/options.js";
import { sniffManifest } from "../../manifest/sniff.js";
import { entryAt, type SourceEntry } from "../local-entry.js";

export interface Staged {
  readonly inspection: Inspection;
  /** The failure is not the content's, so the next scan tries again. */
  readonly retry: boolean;
}

/** Whether a file is XML of another kind, such as a pom.xml. */
export function isForeignXml({ kind, path }: SourceEntry): boolean {
  try {
    return kind === "xml" && sniffManifest(readHead(path)).foreign;
  } catch {
    // Staging it says why it cannot be read.
    return false;
  }
}

/** Reads a file once, validates it, and keeps a private copy of exactly those bytes. */
export async function stageFile(
  { path, kind, stamp, problems }: SourceEntry,
  configuration: Configuration,
): Promise<Staged> {
  if (problems) return { inspection: { problems }, retry: false };
  try {
    const bytes = await readBundle(path, kind, configuration.limits);
    if ((await entryAt(path, true, configuration.limits))?.stamp.value !== stamp.value) {
      const changing = problem("FILE_UNREADABLE", "It changed while it was read, and is taken once it is still.", {
        file: path,
      });
      return { inspection: { problems: [changing] }, retry: true };
    }
    return { inspection: await stageBytes(bytes, kind, path, configuration), retry: false };
  } catch (error) {
    const failure = unreadable(error, path);
    return { inspection: { problems: problemsOf(failure) }, retry: failure.code !== "LIMIT_EXCEEDED" };
  }
}

export async function stageBytes(
  bytes: Buffer,
  kind: BundleKind,
  path: string,
  { limits, store, passive }: Configuration,
): Promise<Inspection> {
  const inspection = await inspectBundle(bytes, kind, path, limits);
  if (inspection.hash !== undefined && !passive) await store.putCopy(inspection.hash, bytes);
  return inspection;
}
