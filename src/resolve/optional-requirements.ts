import { placeIn, type Release } from "../bundle/release.js";
import { type Problem, warning } from "../errors/errors.js";
import { satisfies } from "../manifest/version.js";
import { compareIds } from "../registry/id.js";

export interface Links {
  /** What is to run, by id. A bundle comes after those it can import. */
  readonly chosen: Map<string, Release>;
  /** For each chosen release that has requirements, the ids of the bundles it can import. */
  readonly imports: Map<Release, string[]>;
  /** The optional requirements that are left out because they would close a cycle, each with its warning. */
  readonly leftOut: Map<Release, Map<string, Problem>>;
}

/**
 * Adds the optional requirements to releases whose other requirements are met and have no cycle. Pure.
 *
 * They are taken by the id of the bundle that has them, and one that would close a cycle is left out. Nothing else
 * counts, so a restart and another replica come to the same result.
 */
export function link(chosen: ReadonlyMap<string, Release>): Links {
  const dependents = [...chosen.values()]
    .filter(({ manifest }) => manifest.requirements.length > 0)
    .sort((a, b) => compareIds(a.id, b.id));
  const edges = new Map(
    dependents.map(({ id, manifest }) => [
      id,
      new Set(manifest.requirements.flatMap((requirement) => (requirement.optional ? [] : requirement.id))),
    ]),
  );
  const imports: Links["imports"] = new Map();
  const leftOut: Links["leftOut"] = new Map();
  for (const release of dependents) {
    const own = edges.get(release.id) as Set<string>;
    for (const { id, range, line } of release.manifest.requirements) {
      const other = chosen.get(id);
      if (own.has(id) || !other || !satisfies(other.version, range)) continue;
      const back = shortestPath(edges, id, release.id);
      if (!back) {
        own.add(id);
        continue;
      }
      const reason = `The requirements go round in a circle: ${[release.id, ...back].join(" -> ")}. "${release.id}" runs without its optional "${id}", and cannot import it. Remove one of them.`;
      const found = warning("REQUIREMENT_CYCLE", reason, placeIn(release, line));
      leftOut.set(release, (leftOut.get(release) ?? new Map()).set(id, found));
    }
    imports.set(
      release,
      release.manifest.requirements.flatMap(({ id }) => (own.has(id) ? id : [])),
    );
  }
  return { chosen: inImportOrder(chosen, imports), imports, leftOut };
}

function shortestPath(edges: ReadonlyMap<string, ReadonlySet<string>>, from: string, to: string): string[] | undefined {
  const cameFrom = new Map<string, string | undefined>([[from, undefined]]);
  for (const id of cameFrom.keys()) {
    if (cameFrom.has(to)) break;
    for (const next of edges.get(id) ?? []) if (!cameFrom.has(next)) cameFrom.set(next, id);
  }
  if (!cameFrom.has(to)) return undefined;
  const path: string[] = [];
  for (let id: string | undefined = to; id !== undefined; id = cameFrom.get(id)) path.unshift(id);
  return path;
}

function inImportOrder(chosen: ReadonlyMap<string, Release>, imports: Links["imports"]): Links["chosen"] {
  const ordered: Links["chosen"] = new Map();
  const add = (id: string): void => {
    if (ordered.has(id)) return;
    const release = chosen.get(id) as Release;
    for (const other of imports.get(release) ?? []) add(other);
    ordered.set(id, release);
  };
  for (const id of chosen.keys()) add(id);
  return ordered;
}
