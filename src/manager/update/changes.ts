import type { Problem } from "../../errors/errors.js";
import { verdictOf } from "../../resolve/bundle-state.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import type { Outcome } from "./snapshot.js";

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

export function changesBetween(before: Outcome | undefined, after: Outcome, pointIds: readonly string[]): Changes {
  const changes = { added: [] as string[], updated: [] as string[], reloaded: [] as string[], pending: [] as string[] };
  for (const [id, { loaded }] of after.running) {
    const old = before?.running.get(id)?.loaded;
    if (!old) changes.added.push(id);
    else if (old.release.hash !== loaded.release.hash || old.release.version !== loaded.release.version)
      changes.updated.push(id);
    else if (old !== loaded) changes.reloaded.push(id);
  }
  const known = new Set<ExtensionsFile>(before?.situation.files);
  const refused: Changes["refused"][number][] = [];
  for (const contest of after.contests.values()) {
    for (const entrant of contest.entrants) {
      if (!entrant.file || known.has(entrant.file)) continue;
      const { state, problems } = verdictOf(entrant, contest, after);
      if (state === "pending") changes.pending.push(contest.id);
      else if (problems.some(({ severity }) => severity === "error"))
        refused.push({ id: contest.id, file: entrant.file.path, problems });
    }
  }
  const removed = [...(before?.running.keys() ?? [])].filter((id) => !after.running.has(id));
  return { ...changes, removed, refused, pointIds };
}
