import { placeIn, type Release } from "../bundle/release.js";
import { type Problem, problem } from "../errors/errors.js";
import { type Declaration, declarationsOf, type Manifest } from "../manifest/manifest.js";
import type { Registry } from "../registry/registry.js";
import type { BundleVersions } from "./bundle-versions.js";

export interface TakenIds {
  /** What the host registered from code, in the form of `keysOf`. */
  readonly keys: ReadonlySet<string>;
  /** What runs now, by id. */
  readonly live: ReadonlyMap<string, Release> | undefined;
}

const keys = new WeakMap<Manifest, ReadonlyMap<string, number>>();

/** `point "a"`, `extension "b"` and so on, with their lines. Each kind has ids of its own. */
function keysOf(manifest: Manifest): ReadonlyMap<string, number> {
  let found = keys.get(manifest);
  if (!found) {
    found = new Map(declarationsOf(manifest).map(([kind, { id, line }]) => [`${kind} "${id}"`, line]));
    keys.set(manifest, found);
  }
  return found;
}

/** Nearly always no id is there twice, of whatever kind, and that is quick to see. */
function mayConflict(releases: Iterable<Release>, { keys: hostKeys, live }: TakenIds): boolean {
  const ids = new Set(Array.from(hostKeys, (key) => key.slice(key.indexOf('"') + 1, -1)));
  const isRepeat = ({ id }: Declaration): boolean => ids.size === ids.add(id).size;
  const isTaken = ({ id }: Declaration): boolean => ids.has(id);
  const declares = ({ manifest }: Release, test: typeof isRepeat): boolean =>
    manifest.points.some(test) || manifest.extensions.some(test) || manifest.plugins.some(test);
  // Those that run together already cannot clash with each other, so the set need not hold their ids.
  const staying: Release[] = [];
  for (const release of releases) {
    if (live?.get(release.id) === release) staying.push(release);
    else if (declares(release, isRepeat)) return true;
  }
  return staying.some((release) => declares(release, isTaken));
}

/** The chosen releases that declare an id which the host or another bundle has a better claim to. */
export function findConflicts(
  chosen: ReadonlyMap<string, Release>,
  bundles: ReadonlyMap<string, BundleVersions>,
  taken: TakenIds,
): Map<Release, Problem> {
  const hostKeys = taken.keys;
  const owners = new Map<string, Release>();
  if (!mayConflict(chosen.values(), taken)) return new Map();
  const releases = [...bundles.keys()].flatMap((id) => chosen.get(id) ?? []);
  // Whoever already runs with an id keeps it.
  for (const release of releases) {
    const current = bundles.get(release.id)?.current;
    if (!current) continue;
    const held = keysOf(current.manifest);
    for (const key of keysOf(release.manifest).keys()) if (held.has(key) && !owners.has(key)) owners.set(key, release);
  }
  const losers = new Map<Release, Problem>();
  for (const release of releases) {
    const declared = [...keysOf(release.manifest)];
    const clash = declared.find(([key]) => hostKeys.has(key) || (owners.get(key) ?? release) !== release);
    if (clash) {
      const [key, line] = clash;
      const reason = `The ${key} is already declared by ${hostKeys.has(key) ? "the host" : owners.get(key)?.file}. Change one id, or remove one of the two.`;
      losers.set(release, problem("DUPLICATE_ID", reason, placeIn(release, line)));
    } else {
      for (const [key] of declared) owners.set(key, release);
    }
  }
  return losers;
}

/** The ids that the host registered from code, as `TakenIds` has them. */
export function hostKeysOf({ points, extensions }: Registry): Set<string> {
  return new Set([
    ...points.filter(({ bundle }) => !bundle).map(({ id }) => `point "${id}"`),
    ...extensions.filter(({ bundle }) => !bundle).map(({ id }) => `extension "${id.split(":")[0]}"`),
  ]);
}
