import type { Release } from "../bundle/release.js";
import type { Problem } from "../errors/errors.js";
import type { Snapshot } from "../manager/update/snapshot.js";
import { type BundleVersions, type Candidate, shadowedBy } from "./bundle-versions.js";

export type BundleState = "active" | "disabled" | "pending" | "blocked" | "shadowed" | "failed";

export interface CandidateState {
  readonly state: BundleState;
  readonly problems: readonly Problem[];
}

/** The release that stands for a bundle: the one that runs, or would be tried first if it could. */
export function selectedRelease(versions: BundleVersions, { resolution, held }: Snapshot): Release | undefined {
  return versions.enabled && !held ? resolution.chosen.get(versions.id) : versions.eligible[0];
}

/** What became of one file or copy. */
export function stateOf(
  { release, excluded }: Candidate,
  versions: BundleVersions,
  snapshot: Snapshot,
): CandidateState {
  const selected = selectedRelease(versions, snapshot);
  if (excluded)
    return !versions.enabled && !selected && excluded.state === "failed"
      ? { ...excluded, state: "disabled" }
      : excluded;
  const problems = snapshot.resolution.rejected.get(release as Release);
  if (problems) return { state: problems[0]?.code.startsWith("REQUIREMENT_") ? "blocked" : "failed", problems };
  if (release !== selected)
    return { state: "shadowed", problems: [shadowedBy((release as Release).file, selected as Release)] };
  if (!versions.enabled) return { state: "disabled", problems: [] };
  return snapshot.held ? { state: "blocked", problems: [snapshot.held] } : { state: "active", problems: [] };
}
