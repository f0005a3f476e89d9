import { refuse } from "../errors/errors.js";
import type { Bytes } from "../system/bytes.js";
import type { IsSettled, Readable } from "./inspect.js";
import { inspectBundle } from "./inspect.js";
import type { Limits } from "./limits.js";
import type { BundleKind } from "./read-bundle.js";

/** Throws what is wrong with an unreadable bundle. */
export async function requireBundle(
  bytes: Bytes,
  kind: BundleKind,
  file: string,
  limits: Limits,
  isSettled?: IsSettled,
): Promise<Readable> {
  const inspection = await inspectBundle(bytes, kind, file, limits, isSettled);
  if (inspection.hash === undefined) refuse(inspection.problems);
  return inspection as Readable;
}
