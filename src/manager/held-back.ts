// A host's part in `mortise bisect`.
import { appendFileSync } from "node:fs";
import type { Registry } from "../registry/registry.js";

export function heldBackIds(): ReadonlySet<string> | undefined {
  const ids = process.env.MORTISE_HOLD_BACK;
  return ids === undefined ? undefined : new Set(ids.split(/[\s,]+/));
}

/** Only a host knows which of its points would close if an extension were held back. It lists them, one a line. */
export function noteClosedPoints(registry: Registry): void {
  const file = process.env.MORTISE_BISECT_FILE;
  if (!file) return;
  const note = (): void => {
    const lines = registry.points.flatMap(({ id, failClosed }) => (failClosed ? `${id}\n` : []));
    try {
      appendFileSync(file, lines.join(""));
    } catch (err) {
      registry.safeLogger.warn({ err }, `MORTISE_BISECT_FILE cannot be written: ${file}`);
    }
  };
  note();
  registry.on("change", note);
}
