import type { Release } from "../bundle/release.js";
import type { Problem } from "../errors/errors.js";
import type { Outcome } from "../manager/update/snapshot.js";
import { type Contest, type Entrant, shadowedBy } from "./bundle-versions.js";

export type BundleState = "active" | "disabled" | "pending" | "blocked" | "shadowed" | "failed";

export interface Verdict {
  readonly state: BundleState;
  readonly problems: readonly Problem[];
}

/** The release that stands for a bundle: the one that runs, or would be tried first if it could. */
export function leaderOf(contest: Contest, { resolution, held }: Outcome): Release | undefined {
  return contest.enabled && !held ? resolution.chosen.get(contest.id) : contest.candidates[0];
}

/** What became of one file or copy. */
export function verdictOf({ release, barred }: Entrant, contest: Contest, outcome: Outcome): Verdict {
  const leader = leaderOf(contest, outcome);
  if (barred)
    return !contest.enabled && !leader && barred.state === "failed" ? { ...barred, state: "disabled" } : barred;
  const problems = outcome.resolution.rejected.get(release as Release);
  if (problems) return { state: problems[0]?.code.startsWith("REQUIREMENT_") ? "blocked" : "failed", problems };
  if (release !== leader)
    return { state: "shadowed", problems: [shadowedBy((release as Release).file, leader as Release)] };
  if (!contest.enabled) return { state: "disabled", problems: [] };
  return outcome.held ? { state: "blocked", problems: [outcome.held] } : { state: "active", problems: [] };
}
