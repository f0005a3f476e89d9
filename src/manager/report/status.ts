import type { IsolationLevel } from "../../bundle/isolation.js";
import type { Release } from "../../bundle/release.js";
import { distinct, locate, type Problem, problemsOf } from "../../errors/errors.js";
import type { Extension } from "../../registry/extension.js";
import type { Registry } from "../../registry/registry.js";
import { type BundleState, selectedRelease, stateOf } from "../../resolve/bundle-state.js";
import type { BundleVersions, Candidate } from "../../resolve/bundle-versions.js";
import { orphanedSettings, orphanWarnings } from "../../resolve/orphans.js";
import type { ConfiguredBundle } from "../update/configured-bundle.js";
import type { Snapshot } from "../update/snapshot.js";

export interface BundleStatus {
  readonly id: string;
  /** The absolute path of its file or folder. */
  readonly file: string;
  readonly version: string | undefined;
  readonly state: BundleState;
  readonly problems: readonly Problem[];
  /** The level that it runs at, or would. Absent for `"none"`. */
  readonly isolation?: IsolationLevel;
  /** Of an isolated bundle that is loaded: how often its runtime has been started again since. */
  readonly restarts?: number;
  /** The bytes that its runtime takes. Absent until its first use, and while it is stopped. */
  readonly memory?: number;
}

/**
 * A row for the version that runs, and one for each other file. The reasons why better-ranked files do not run
 * are also the running row's problems, and a refused update at its own path has no row besides.
 */
export function statusesOf(versions: BundleVersions, snapshot: Snapshot): BundleStatus[] {
  const { id, candidates } = versions;
  const selected = selectedRelease(versions, snapshot);
  // Nearly every bundle is one file that runs with nothing to say, and each change comes by them all.
  if (selected && candidates.length === 1 && isUnremarkable(selected, snapshot))
    return [
      {
        id,
        file: candidates[0]?.file?.path ?? selected.file,
        version: selected.version,
        state: "active",
        problems: [],
        ...isolationOf(selected, snapshot),
      },
    ];
  const selectedCandidate = candidates.find(({ release }) => release && release === selected);
  const row = (candidate: Candidate): BundleStatus => {
    const { file, release } = candidate;
    const { state, problems } = stateOf(candidate, versions, snapshot);
    const version = release ? release.version : file?.version;
    return {
      id,
      file: file?.path ?? (release as Release).file,
      version,
      state,
      problems: [...problems, ...(release?.manifest.warnings ?? [])],
      ...(release && isolationOf(release, snapshot)),
    };
  };
  const others = candidates.filter((candidate) => candidate !== selectedCandidate && candidate.file).map(row);
  if (!selectedCandidate) {
    // A last good copy that cannot run either explains why the bundle is down.
    const [first, ...rest] = others;
    const copies = candidates.filter(({ file }) => !file).flatMap((candidate) => row(candidate).problems);
    return first ? [{ ...first, problems: distinct([...first.problems, ...copies]) }, ...rest] : [];
  }
  const main = row(selectedCandidate);
  const problems = [
    ...candidates
      .slice(0, candidates.indexOf(selectedCandidate))
      .flatMap((candidate) => stateOf(candidate, versions, snapshot).problems),
    ...others.filter(({ file }) => file === main.file).flatMap((other) => other.problems),
    ...(snapshot.failures.parameters.get(id) ?? []),
    ...main.problems,
    ...orphanWarnings(id, main.file, snapshot),
    ...(snapshot.resolution.warnings.get(selected as Release) ?? []),
  ];
  return [
    { ...main, problems: distinct(problems) },
    ...others.filter(({ file, state }) => file !== main.file || state === "pending"),
  ];
}

export function isolationOf(release: Release, { input }: Snapshot): Pick<BundleStatus, "isolation"> | undefined {
  const isolation = input.levels.of(release);
  return isolation === "none" || input.levels.problemOf(release) ? undefined : { isolation };
}

function isUnremarkable({ id, manifest }: Release, snapshot: Snapshot): boolean {
  const { running, failures } = snapshot;
  return (
    !orphanedSettings(snapshot).has(id) &&
    running.has(id) &&
    manifest.warnings.length + manifest.requirements.length === 0 &&
    !failures.parameters.has(id)
  );
}

/** The rows of `statusesOf`, with what has come to light since the bundles were registered. */
export function liveStatuses(snapshot: Snapshot, registry: Registry): BundleStatus[] {
  const warnings = registry.getWarnings();
  return [...snapshot.bundles.values()].flatMap((versions) =>
    statusesOf(versions, snapshot).map((status) => {
      const configured = status.state === "active" ? snapshot.running.get(versions.id) : undefined;
      return configured ? withLiveProblems(status, configured, registry, warnings) : status;
    }),
  );
}

function withLiveProblems(
  status: BundleStatus,
  configured: ConfiguredBundle,
  registry: Registry,
  warnings: ReadonlyMap<Extension, Problem[]>,
): BundleStatus {
  const { backgroundProblem, runtimeStatus } = configured.instance;
  const enabled = configured.extensions.filter((extension) => registry.isEnabled(extension));
  const failures = enabled.flatMap((extension) => {
    const fault = registry.getFault(extension);
    return fault?.phase === "load"
      ? problemsOf(locate(fault.error, extension.place ?? {}, "LOAD_FAILED")).slice(0, 1)
      : [];
  });
  const problems = [
    ...status.problems,
    ...failures,
    ...(backgroundProblem ? [{ ...backgroundProblem, code: "EXTENSION_FAULT", severity: "warning" } as const] : []),
    ...configured.declarations.flatMap((loaded) => loaded.warnings),
    ...enabled.flatMap((extension) => warnings.get(extension) ?? []),
  ];
  const nothingWorks = failures.length > 0 && failures.length === enabled.length;
  const { restarts, memory } = runtimeStatus ?? {};
  return {
    ...status,
    state: nothingWorks ? "failed" : "active",
    problems: distinct(problems),
    ...(restarts !== undefined && { restarts }),
    ...(memory !== undefined && { memory }),
  };
}
