import { type Inspection, inspectBundle } from "../../bundle/inspect.js";
import { type BundleKind, unreadable } from "../../bundle/read-bundle.js";
import { problemsOf } from "../../errors/errors.js";
import type { CopyOptions } from "../../store/copies.js";
import type { Source, SourceEntry } from "../source.js";

export interface Staged {
  readonly inspection: Inspection;
  /** The failure is not the content's, so the next scan tries again. */
  readonly retry: boolean;
}

export interface StageOptions extends CopyOptions {
  /** The command keeps no copies. */
  readonly passive: boolean;
}

/** Reads an entry once, validates it, and keeps a private copy of exactly those bytes. */
export async function stageEntry(source: Source, entry: SourceEntry, options: StageOptions): Promise<Staged> {
  const { path, kind, problems } = entry;
  if (problems) return { inspection: { problems }, retry: false };
  try {
    return { inspection: await stageBytes(await source.read(entry), kind, path, options), retry: false };
  } catch (error) {
    const failure = unreadable(error, path);
    return { inspection: { problems: problemsOf(failure) }, retry: failure.code !== "LIMIT_EXCEEDED" };
  }
}

export async function stageBytes(
  bytes: Buffer,
  kind: BundleKind,
  path: string,
  { limits, store, passive }: StageOptions,
): Promise<Inspection> {
  const inspection = await inspectBundle(bytes, kind, path, limits);
  if (inspection.hash !== undefined && !passive) await store.putCopy(inspection.hash, bytes);
  return inspection;
}
