import type { Release } from "../bundle/release.js";
import type { Problem } from "../errors/errors.js";
import { compareVersions } from "../manifest/version.js";
import type { History } from "../store/history.js";
import { type BundleVersions, type Candidate, shadowedBy } from "./bundle-versions.js";
import type { UpdatePlan } from "./plan.js";

export type BundleState = "active" | "disabled" | "pending" | "blocked" | "shadowed" | "failed";

export interface CandidateState {
  readonly state: BundleState;
  readonly problems: readonly Problem[];
}

/** The release that stands for a bundle: the one that runs, or would be tried first if it could. */
export function selectedRelease(versions: BundleVersions, { resolution, held }: UpdatePlan): Release | undefined {
  return versions.enabled && !held ? resolution.chosen.get(versions.id) : versions.eligible[0];
}

/** What became of one file or copy. */
export function stateOf({ release, excluded }: Candidate, versions: BundleVersions, plan: UpdatePlan): CandidateState {
  const selected = selectedRelease(versions, plan);
  if (excluded)
    return !versions.enabled && !selected && (excluded.state === "failed" || excluded.state === "blocked")
      ? { ...excluded, state: "disabled" }
      : excluded;
  const problems = plan.resolution.rejected.get(release as Release);
  if (problems) return { state: problems[0]?.code.startsWith("REQUIREMENT_") ? "blocked" : "failed", problems };
  if (release !== selected)
    return { state: "shadowed", problems: [shadowedBy((release as Release).file, selected as Release)] };
  if (!versions.enabled) return { state: "disabled", problems: [] };
  return plan.held ? { state: "blocked", problems: [plan.held] } : { state: "active", problems: [] };
}

/** The version whose declarations stand for a bundle. */
export function describedRelease(versions: BundleVersions, plan: UpdatePlan): Release | undefined {
  return selectedRelease(versions, plan) ?? versions.candidates.find(({ release }) => release)?.release;
}

/** What `install` approves: the file with that hash, else the pending one, else the highest version. */
export function fileToInstall(candidates: readonly Candidate[], hash: string | undefined): Candidate | undefined {
  const files = candidates.filter(({ file }) => file);
  if (hash !== undefined) return files.find(({ release }) => release?.hash === hash);
  return files.find(({ excluded }) => excluded?.state === "pending") ?? files[0];
}
/** What a rollback goes back to: a copy that has run, or else a lower version that is still in the folder. */
export function earlierCopy(
  versions: BundleVersions,
  plan: UpdatePlan,
  history: History,
): Pick<Release, "hash" | "version"> | undefined {
  const selected = selectedRelease(versions, plan);
  const passed = [selected?.hash, ...(plan.input.settings.rolledBack.get(versions.id) ?? [])];
  const copy =
    history.bundles.get(versions.id)?.copies.find(({ hash }) => !passed.includes(hash)) ??
    (selected && versions.eligible.find(({ version }) => compareVersions(version, selected.version) < 0));
  return copy && { hash: copy.hash, version: copy.version };
}
