import type { Release } from "../bundle/release.js";
import type { Problem } from "../errors/errors.js";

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

  /** Returns whether there were any. */
  lift(which: (failure: Failure) => boolean): boolean {
    const { size } = this.#releases;
    for (const [key, failure] of this.#releases) if (which(failure)) this.#releases.delete(key);
    return this.#releases.size < size;
  }

  /** Forgets the failures of these bundles, and of all that are tied to them by requirements. */
  forgetAround(ids: Iterable<string>, releases: readonly Release[]): void {
    const neighbours = new Map<string, string[]>();
    const tie = (from: string, to: string): void => void neighbours.set(from, [...(neighbours.get(from) ?? []), to]);
    for (const { id, manifest } of releases) {
      for (const requirement of manifest.requirements) {
        tie(id, requirement.id);
        tie(requirement.id, id);
      }
    }
    const reached = new Set(ids);
    for (const id of reached) for (const neighbour of neighbours.get(id) ?? []) reached.add(neighbour);
    this.lift((failure) => reached.has(failure.id) || isTransient(failure));
    for (const id of reached) this.parameters.delete(id);
  }
}

/** A full disk says nothing about the bundle. */
export function isTransient({ problems }: Failure): boolean {
  return problems[0]?.code === "WRITE_FAILED";
}
