import type { Release } from "../../bundle/release.js";
import { locate, type Problem, problemsOf } from "../../errors/errors.js";
import type { Extension } from "../../registry/extension.js";
import type { Registry } from "../../registry/registry.js";
import { type BundleState, leaderOf, verdictOf } from "../../resolve/bundle-state.js";
import type { Contest, Entrant } from "../../resolve/bundle-versions.js";
import type { Registration } from "../update/configured-bundle.js";
import type { Outcome } from "../update/snapshot.js";

export interface BundleStatus {
  readonly id: string;
  /** The absolute path of its file or folder. */
  readonly file: string;
  readonly version: string | undefined;
  readonly state: BundleState;
  readonly problems: readonly Problem[];
}

/**
 * A row for the version that runs, and one for each other file. The reasons why better-ranked files do not run
 * are also the running row's problems, and a refused update at its own path has no row besides.
 */
export function statusesOf(contest: Contest, outcome: Outcome): BundleStatus[] {
  const { id, entrants } = contest;
  const leader = leaderOf(contest, outcome);
  // Nearly every bundle is one file that runs with nothing to say, and each change comes by them all.
  if (leader && entrants.length === 1 && isUnremarkable(leader, outcome))
    return [
      { id, file: entrants[0]?.file?.path ?? leader.file, version: leader.version, state: "active", problems: [] },
    ];
  const lead = entrants.find(({ release }) => release && release === leader);
  const row = (entrant: Entrant): BundleStatus => {
    const { file, release } = entrant;
    const { state, problems } = verdictOf(entrant, contest, outcome);
    const version = release ? release.version : file?.version;
    return {
      id,
      file: file?.path ?? (release as Release).file,
      version,
      state,
      problems: [...problems, ...(release?.manifest.warnings ?? [])],
    };
  };
  const others = entrants.filter((entrant) => entrant !== lead && entrant.file).map(row);
  if (!lead) {
    // A last good copy that cannot run either explains why the bundle is down.
    const [first, ...rest] = others;
    const copies = entrants.filter(({ file }) => !file).flatMap((entrant) => row(entrant).problems);
    return first ? [{ ...first, problems: distinct([...first.problems, ...copies]) }, ...rest] : [];
  }
  const main = row(lead);
  const problems = [
    ...entrants.slice(0, entrants.indexOf(lead)).flatMap((entrant) => verdictOf(entrant, contest, outcome).problems),
    ...others.filter(({ file }) => file === main.file).flatMap((other) => other.problems),
    ...(outcome.refusals.parameters.get(id) ?? []),
    ...main.problems,
    ...(outcome.resolution.warnings.get(leader as Release) ?? []),
  ];
  return [
    { ...main, problems: distinct(problems) },
    ...others.filter(({ file, state }) => file !== main.file || state === "pending"),
  ];
}

function isUnremarkable({ id, manifest }: Release, { running, refusals }: Outcome): boolean {
  return (
    running.has(id) && manifest.warnings.length + manifest.requirements.length === 0 && !refusals.parameters.has(id)
  );
}

/** The rows of `statusesOf`, with what has come to light since the bundles were registered. */
export function liveStatuses(outcome: Outcome, registry: Registry): BundleStatus[] {
  const warnings = registry.getWarnings();
  return [...outcome.contests.values()].flatMap((contest) =>
    statusesOf(contest, outcome).map((status) => {
      const registration = status.state === "active" ? outcome.running.get(contest.id) : undefined;
      return registration ? withLiveProblems(status, registration, registry, warnings) : status;
    }),
  );
}

function withLiveProblems(
  status: BundleStatus,
  registration: Registration,
  registry: Registry,
  warnings: ReadonlyMap<Extension, Problem[]>,
): BundleStatus {
  const enabled = registration.extensions.filter((extension) => registry.isEnabled(extension));
  const failures = enabled.flatMap((extension) => {
    const fault = registry.getFault(extension);
    return fault?.phase === "load"
      ? problemsOf(locate(fault.error, extension.place ?? {}, "LOAD_FAILED")).slice(0, 1)
      : [];
  });
  const problems = [
    ...status.problems,
    ...failures,
    ...registration.units.flatMap((unit) => unit.warnings),
    ...enabled.flatMap((extension) => warnings.get(extension) ?? []),
  ];
  const nothingWorks = failures.length > 0 && failures.length === enabled.length;
  return { ...status, state: nothingWorks ? "failed" : "active", problems: distinct(problems) };
}

function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [problem.message, problem])).values()];
}
