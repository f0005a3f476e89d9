import type { Release } from "../../bundle/release.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import { stateOf } from "../../resolve/bundle-state.js";
import type { Snapshot } from "../update/snapshot.js";
/** Throws unless this content runs, is disabled, or only waits for a requirement. */
export function requireAccepted(
  { id, hash }: Pick<Release, "id" | "hash">,
  snapshot: Snapshot,
  { mustRun = false } = {},
): void {
  const versions = snapshot.bundles.get(id);
  const states =
    versions?.candidates
      .filter(({ release }) => release?.hash === hash)
      .map((candidate) => stateOf(candidate, versions, snapshot)) ?? [];
  const [state] = states;
  if (!state)
    throw new MortiseError(
      "NO_EARLIER_VERSION",
      `The kept copy of "${id}" is missing or damaged. Install its file again.`,
    );
  if (states.some(({ problems }) => problems.length === 0)) return;
  if (state.state !== "blocked" || (mustRun && !snapshot.held)) refuse(state.problems);
}
