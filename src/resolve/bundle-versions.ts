import { basename } from "node:path";
import type { Release } from "../bundle/release.js";
import { distrust } from "../bundle/signature.js";
import { type Problem, problem, warning } from "../errors/errors.js";
import { identityOfName } from "../manifest/identity.js";
import { compareVersions } from "../manifest/version.js";
import { compareIds, isId } from "../registry/id.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { Retained } from "../store/retained.js";
import { isBundleEnabled } from "../store/settings.js";
import { type ApprovalInput, isAccepted, needsReview } from "./approval.js";

/** A file, or a last good copy, in the running for one bundle id. */
export interface Candidate {
  /** Undefined for a last good copy. */
  readonly file: ExtensionsFile | undefined;
  /** Undefined for a file that cannot be read. */
  readonly release: Release | undefined;
  /** Why it is out before versions and requirements are looked at. */
  readonly excluded: Exclusion | undefined;
}

export interface Exclusion {
  readonly state: "failed" | "pending" | "shadowed" | "blocked";
  readonly problems: readonly Problem[];
}

/** Everything that could run as one bundle id. */
export interface BundleVersions {
  readonly id: string;
  readonly enabled: boolean;
  /** Best first. */
  readonly candidates: readonly Candidate[];
  /** The releases of those that are not excluded. */
  readonly eligible: readonly Release[];
  /** What is running, or was when the host stopped. */
  readonly current: Release | undefined;
}

/** What is known before any code is tried. */
export interface ResolveInput extends ApprovalInput {
  readonly files: readonly ExtensionsFile[];
  readonly retained: Retained;
  /** By id and hash, with a space between: why the process is taken to have died of that version. */
  readonly crashed: ReadonlyMap<string, string>;
  /** By bundle: the folder that it was in, if that is missing or cannot be listed. */
  readonly away: ReadonlyMap<string, string>;
  readonly trustedKeys: readonly string[] | undefined;
  readonly heldBack: ReadonlySet<string> | undefined;
}

/** Why a release failed when it was tried, if it did. */
export type FailureOf = (release: Release) => readonly Problem[] | undefined;

/** Sorts files and last good copies into bundles, by id. Pure. */
export function groupVersions(input: ResolveInput, failureOf: FailureOf): Map<string, BundleVersions> {
  const owners = new Owners(input);
  const groups = new Map<string, Candidate[]>();
  for (const file of input.files) {
    const { release } = file;
    const excluded: Exclusion | undefined = file.isValid
      ? exclusionOf(release as Release, input, failureOf)
      : { state: "failed", problems: file.errors };
    const id = release?.id ?? owners.ofUnreadable(file);
    groups.set(id, [...(groups.get(id) ?? []), { file, release, excluded }]);
    // A file that changes the id at a path replaces the old bundle only if it can itself run.
    const former = owners.atPath(file.path);
    if (excluded && former !== undefined && !groups.has(former)) groups.set(former, []);
  }
  const ids = [...groups.keys()].sort(compareIds);
  return new Map(ids.map((id) => [id, rankVersions(id, groups.get(id) as Candidate[], input, failureOf)]));
}

function rankVersions(id: string, files: Candidate[], input: ResolveInput, failureOf: FailureOf): BundleVersions {
  const fallbacks = input.fallbacks.get(id) ?? [];
  const lastGood = fallbacks[0];
  const only = files.length === 1 && !files[0]?.excluded ? files[0]?.release : undefined;
  // Nearly every bundle is one file that can run, with no other version to rank it against.
  if (only && fallbacks.every(({ hash }) => hash === only.hash)) {
    const enabled = isBundleEnabled(input.settings, id, only.manifest);
    return { id, enabled, candidates: files, eligible: [only], current: input.currentReleases.get(id) };
  }
  const versionOf = ({ file, release }: Candidate): string | undefined =>
    release ? release.version : ((file?.path === lastGood?.file ? undefined : file?.version) ?? lastGood?.version);
  const isHome = ({ file }: Candidate): number => Number(file?.path === lastGood?.file);
  const candidates = files.sort(
    (a, b) =>
      compareVersions(versionOf(b), versionOf(a)) ||
      isHome(b) - isHome(a) ||
      compareIds(a.file?.path ?? "", b.file?.path ?? ""),
  );
  // A copy stands in for the files that would have replaced it, so it goes before the files that are merely older.
  const replaces = (candidate: Candidate): boolean =>
    isHome(candidate) === 1 || compareVersions(versionOf(candidate), lastGood?.version) >= 0;
  const copies = fallbacks
    .filter(({ hash }) => !files.some(({ release }) => release?.hash === hash))
    .map((release) => ({ file: undefined, release, excluded: exclusionOf(release, input, failureOf) }));
  candidates.splice(candidates.findLastIndex(replaces) + 1 || candidates.length, 0, ...copies);

  const eligible = candidates.flatMap(({ release, excluded }) => (release && !excluded ? release : []));
  const described = eligible[0] ?? candidates.find(({ release }) => release)?.release;
  const enabled = isBundleEnabled(input.settings, id, described?.manifest);
  return { id, enabled, candidates, eligible, current: input.currentReleases.get(id) };
}

function exclusionOf(release: Release, input: ResolveInput, failureOf: FailureOf): Exclusion | undefined {
  const { id, hash, file } = release;
  const { settings } = input;
  const distrusted = distrust(release.signature, input.trustedKeys, { file });
  if (distrusted) return { state: "failed", problems: [distrusted] };
  const undecided = input.levels.problemOf(release);
  if (undecided) return { state: "failed", problems: [undecided] };
  if (settings.rolledBack.get(id)?.includes(hash)) {
    const reason = `This version was rolled back. It stays off until the file changes, or "${id}" is installed again.`;
    return { state: "shadowed", problems: [warning("ROLLED_BACK", reason, { file })] };
  }
  const crash = input.crashed.size > 0 ? input.crashed.get(`${id} ${hash}`) : undefined;
  if (crash) return { state: "failed", problems: [problem("HOST_CRASHED", crash, { file })] };
  if (input.autoInstall ? needsReview(release, input) : !isAccepted(release, input))
    return { state: "pending", problems: [] };
  if (input.heldBack?.has(id)) {
    const reason = `"${id}" is held back by MORTISE_HOLD_BACK. Start the host without that variable.`;
    return { state: "blocked", problems: [warning("SAFE_MODE", reason, { file })] };
  }
  const problems = failureOf(release);
  return problems && { state: "failed", problems };
}

export function shadowedBy(file: string, winner: Release): Problem {
  const reason = `${winner.file} is the same bundle, and its version is not lower, so it is used instead. To run this one, install it as a downgrade (--downgrade).`;
  return warning("SHADOWED", reason, { file });
}

/** Which bundle a path belongs to, for files that cannot say so themselves. */
class Owners {
  readonly #byPath = new Map<string, string>();
  #byName: Map<string, string> | undefined;

  constructor({ history, currentReleases }: ResolveInput) {
    for (const [id, { file }] of [...history.bundles, ...currentReleases]) this.#byPath.set(file, id);
  }

  atPath(path: string): string | undefined {
    return this.#byPath.get(path);
  }

  /** A half-copied hello-2.0.zip is an update of whatever hello-1.0.zip was. */
  ofUnreadable(file: ExtensionsFile): string {
    const declared = isId(file.sniffed?.id) ? file.sniffed.id : undefined;
    this.#byName ??= new Map([...this.#byPath].map(([path, id]) => [identityOfName(basename(path)).id, id]));
    return file.formerId ?? this.atPath(file.path) ?? declared ?? this.#byName.get(file.bundleId) ?? file.bundleId;
  }
}
