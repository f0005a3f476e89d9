import type { Problem } from "../../errors/errors.js";
import { stateOf } from "../../resolve/bundle-state.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import type { Snapshot } from "./snapshot.js";

/** What a scan or an administrator's action did. The lists hold bundle ids, unless they say otherwise. */
export interface Changes {
  /** Running now, and not before. */
  readonly added: readonly string[];
  /** Running in another version. */
  readonly updated: readonly string[];
  /** The same version, loaded again because a bundle that it requires changed, or by force. In load order. */
  readonly reloaded: readonly string[];
  /** No longer running: deleted, disabled or blocked. */
  readonly removed: readonly string[];
  /** New or changed files that wait for `install`. */
  readonly pending: readonly string[];
  /** New or changed files that cannot run. */
  readonly refused: readonly { readonly id: string; readonly file: string; readonly problems: readonly Problem[] }[];
  /** The points whose extensions may now differ. */
  readonly pointIds: readonly string[];
}

export const NO_CHANGES: Changes = Object.freeze({
  added: [],
  updated: [],
  reloaded: [],
  removed: [],
  pending: [],
  refused: [],
  pointIds: [],
});

export function changesBetween(before: Snapshot | undefined, after: Snapshot, pointIds: readonly string[]): Changes {
  const changes = { added: [] as string[], updated: [] as string[], reloaded: [] as string[], pending: [] as string[] };
  for (const [id, { instance }] of after.running) {
    const old = before?.running.get(id)?.instance;
    if (!old) changes.added.push(id);
    else if (old.release.hash !== instance.release.hash || old.release.version !== instance.release.version)
      changes.updated.push(id);
    else if (old !== instance) changes.reloaded.push(id);
  }
  const known = new Set<ExtensionsFile>(before?.input.files);
  const refused: Changes["refused"][number][] = [];
  for (const versions of after.bundles.values()) {
    for (const candidate of versions.candidates) {
      if (!candidate.file || known.has(candidate.file)) continue;
      const { state, problems } = stateOf(candidate, versions, after);
      if (state === "pending") changes.pending.push(versions.id);
      else if (problems.some(({ severity }) => severity === "error"))
        refused.push({ id: versions.id, file: candidate.file.path, problems });
    }
  }
  const removed = [...(before?.running.keys() ?? [])].filter((id) => !after.running.has(id));
  return { ...changes, removed, refused, pointIds };
}
