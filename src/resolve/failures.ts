import { isDeepStrictEqual } from "node:util";
import type { Release } from "../bundle/release.js";
import type { Problem } from "../errors/errors.js";
import { memberIds } from "../manifest/manifest.js";
import type { History } from "../store/history.js";
import type { ResolveInput } from "./bundle-versions.js";

export interface Failure {
  readonly id: string;
  readonly hash: string;
  readonly problems: readonly Problem[];
  /** The dependent that failed on it, where the release itself did not fail. */
  readonly dependent?: string;
}

/** What failed when it was tried, so that broken code is not run again until something that bears on it changes. */
export class Failures {
  readonly #releases: Map<string, Failure>;
  /** By bundle: why the stored overrides are set aside for the last good ones. */
  readonly parameters: Map<string, readonly Problem[]>;

  constructor(from?: Failures) {
    this.#releases = new Map(from ? from.#releases : []);
    this.parameters = new Map(from?.parameters);
  }

  get all(): Failure[] {
    return [...this.#releases.values()];
  }

  get isEmpty(): boolean {
    return this.#releases.size + this.parameters.size === 0;
  }

  of({ id, hash }: Release): readonly Problem[] | undefined {
    return this.#releases.get(`${id} ${hash}`)?.problems;
  }

  add(failure: Failure): void {
    this.#releases.set(`${failure.id} ${failure.hash}`, failure);
  }

  recall({ bundles }: History): void {
    for (const [id, { refused }] of bundles) for (const failure of refused) this.add({ id, ...failure });
  }

  /** Returns whether there were any. */
  lift(which: (failure: Failure) => boolean): boolean {
    const { size } = this.#releases;
    for (const [key, failure] of this.#releases) if (which(failure)) this.#releases.delete(key);
    return this.#releases.size < size;
  }

  /** Forgets the failures of these bundles, of those that have changed, and of all that requirements tie to either. */
  forgetAround(ids: readonly string[], before: ResolveInput, after: ResolveInput): void {
    if (this.isEmpty) return;
    const releases = [...releasesOf(before), ...releasesOf(after)];
    const neighbours = new Map<string, string[]>();
    const tie = (from: string, to: string): void => void neighbours.set(from, [...(neighbours.get(from) ?? []), to]);
    for (const { id, manifest } of releases) {
      for (const requirement of manifest.requirements) {
        tie(id, requirement.id);
        tie(requirement.id, id);
      }
    }
    const reached = new Set([...ids, ...touchedIds(before, after, releases)]);
    for (const id of reached) for (const neighbour of neighbours.get(id) ?? []) reached.add(neighbour);
    this.lift((failure) => reached.has(failure.id) || isTransient(failure));
    for (const id of reached) this.parameters.delete(id);
  }
}

/** A full or damaged disk, or a database that is away, says nothing about the bundle. */
export function isTransient({ problems }: Failure): boolean {
  return ["WRITE_FAILED", "STATE_DAMAGED", "DATABASE_UNAVAILABLE"].includes(problems[0]?.code ?? "");
}

function releasesOf({ files, fallbacks }: ResolveInput): Release[] {
  return [...files.flatMap(({ release }) => release ?? []), ...[...fallbacks.values()].flat()];
}

/** The bundles whose files or settings differ. */
function touchedIds(before: ResolveInput, after: ResolveInput, releases: readonly Release[]): string[] {
  const [old, current] = [new Set(before.files), new Set(after.files)];
  const files = [...before.files.filter((file) => !current.has(file)), ...after.files.filter((file) => !old.has(file))];
  const differs = (id: string): boolean =>
    (["enabled", "parameters", "approved", "rolledBack"] as const).some(
      (key) => !isDeepStrictEqual(before.settings[key].get(id), after.settings[key].get(id)),
    );
  const reset =
    before.settings === after.settings
      ? []
      : releases.filter(({ id, manifest }) => [id, ...memberIds(manifest)].some(differs));
  const moved = releases.filter((release) => before.levels.of(release) !== after.levels.of(release));
  return [...files.map(({ bundleId }) => bundleId), ...[...reset, ...moved].map(({ id }) => id)];
}
