import { nameRelease, placeIn, type Release } from "../bundle/release.js";
import { type Problem, problem } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import type { Requirement } from "../manifest/manifest.js";
import { satisfies } from "../manifest/version.js";
import type { BundleVersions } from "./bundle-versions.js";
import { findConflicts, type TakenIds } from "./conflicts.js";
import { type HostVersions, unmetByHost } from "./host-requirements.js";
import { type Links, link } from "./optional-requirements.js";

export type HostFacts = HostVersions & TakenIds;

export interface Resolution extends Links {
  /** Why each candidate that ranks above the chosen one cannot run. */
  readonly rejected: Map<Release, readonly Problem[]>;
  /** Optional requirements that are there in the wrong version, or are left out. */
  readonly warnings: Map<Release, readonly Problem[]>;
  /** Those of the problems that are about a bundle which is not installed. */
  readonly absent: Map<Problem, Requirement>;
}

/**
 * For each id, the best candidate whose requirements are met. Pure.
 *
 * Choosing is greedy. Where the result has a cycle, breaks a running bundle or declares an id twice, the newcomer
 * is ruled out and choosing starts again. Each round rules something out, so it ends. Optional requirements have no
 * part in it, and are added afterwards.
 */
export function resolve(bundles: ReadonlyMap<string, BundleVersions>, host: HostFacts): Resolution {
  const ruledOut = new Map<Release, readonly Problem[]>();
  for (;;) {
    const round = new Round(bundles, host, ruledOut);
    const culprits = round.run();
    if (culprits.size === 0) return round.finish();
    for (const [release, reason] of culprits) ruledOut.set(release, [reason]);
  }
}

class Round {
  readonly #chosen = new Map<string, Release>();
  readonly #rejected: Resolution["rejected"];
  readonly #absent: Resolution["absent"] = new Map();
  readonly #bundles: ReadonlyMap<string, BundleVersions>;
  readonly #host: HostFacts;
  readonly #decided = new Set<string>();
  /** The releases being looked at, each required by the one before. */
  readonly #path: Release[] = [];
  readonly #inCycles = new Map<Release, Problem>();
  readonly #breaking = new Map<Release, Problem>();

  constructor(bundles: ReadonlyMap<string, BundleVersions>, host: HostFacts, ruledOut: Resolution["rejected"]) {
    this.#bundles = bundles;
    this.#host = host;
    this.#rejected = new Map(ruledOut);
  }

  /** The releases to rule out, if any. */
  run(): Map<Release, Problem> {
    for (const id of this.#bundles.keys()) this.#choose(id);
    if (this.#inCycles.size > 0) return this.#inCycles;
    if (this.#breaking.size > 0) return this.#breaking;
    return findConflicts(this.#chosen, this.#bundles, this.#host);
  }

  finish(): Resolution {
    const links = link(this.#chosen);
    const warnings: Resolution["warnings"] = new Map();
    for (const [release, imported] of links.imports) {
      const unused = release.manifest.requirements.filter(({ id }) => this.#chosen.has(id) && !imported.includes(id));
      const warn = (requirement: Requirement): Problem =>
        links.leftOut.get(release)?.get(requirement.id) ?? {
          ...this.#explain(release, requirement),
          severity: "warning",
        };
      warnings.set(release, unused.map(warn));
    }
    return { ...links, warnings, rejected: this.#rejected, absent: this.#absent };
  }

  #choose(id: string): Release | undefined {
    const versions = this.#bundles.get(id);
    if (!versions?.enabled || this.#decided.has(id)) return this.#chosen.get(id);
    const start = this.#path.findIndex((release) => release.id === id);
    if (start >= 0) {
      this.#ruleOutCycle(this.#path.slice(start));
      return undefined;
    }
    const winner = versions.eligible.find((release) => !this.#rejected.has(release) && this.#admit(release));
    if (winner) this.#chosen.set(id, winner);
    this.#decided.add(id);
    return winner;
  }

  #admit(release: Release): boolean {
    const unsuited = unmetByHost(release, this.#host);
    if (unsuited) {
      this.#rejected.set(release, [unsuited]);
      return false;
    }
    const { requirements } = release.manifest;
    if (requirements.length === 0) return true;
    this.#path.push(release);
    const unmet = requirements.filter(({ id, range, optional }) => {
      if (optional) return false;
      const other = this.#choose(id);
      return !other || !satisfies(other.version, range);
    });
    this.#path.pop();
    if (unmet.length === 0) return true;
    this.#rejected.set(
      release,
      unmet.map((requirement) => this.#explain(release, requirement)),
    );
    if (this.#isCurrent(release)) this.#protect(release, unmet);
    return false;
  }

  /** If updates alone stand between a running bundle and its requirements, the updates give way. */
  #protect(dependent: Release, unmet: readonly Requirement[]): void {
    const updates = unmet.map((requirement) => ({ requirement, update: this.#updateBreaking(requirement) }));
    if (updates.some(({ update }) => !update)) return;
    for (const { requirement, update } of updates) {
      const reason = `${nameRelease(update as Release)} would break "${dependent.id}", which requires ${requirement.range}. Add an update of "${dependent.id}" first, or disable it.`;
      this.#breaking.set(update as Release, problem("BREAKS_DEPENDENT", reason, { file: update?.file }));
    }
  }

  #updateBreaking({ id, range }: Requirement): Release | undefined {
    const update = this.#chosen.get(id);
    const old = this.#bundles.get(id)?.eligible.find((release) => this.#isCurrent(release));
    return old && !this.#rejected.has(old) && satisfies(old.version, range) ? update : undefined;
  }

  #ruleOutCycle(cycle: readonly Release[]): void {
    const newcomers = cycle.filter((release) => !this.#isCurrent(release));
    const updates = newcomers.filter(({ id }) => this.#bundles.get(id)?.current);
    for (const release of [updates, newcomers, cycle].find((group) => group.length > 0) ?? []) {
      const at = cycle.indexOf(release);
      const path = [...cycle.slice(at), ...cycle.slice(0, at + 1)].map(({ id }) => id);
      const line = release.manifest.requirements.find(({ id }) => id === path[1])?.line;
      const reason = `The requirements go round in a circle: ${path.join(" -> ")}. Remove one of them.`;
      this.#inCycles.set(release, problem("REQUIREMENT_CYCLE", reason, placeIn(release, line)));
    }
  }

  #explain(release: Release, requirement: Requirement): Problem {
    const { id, line } = requirement;
    const versions = this.#bundles.get(id);
    const running = this.#chosen.get(id);
    let state = "cannot run. See its problems.";
    if (running)
      state = `has ${running.version === undefined ? "no version" : `version ${running.version}`}. Update one of the two.`;
    else if (!versions) state = `is not installed.${didYouMean(id, this.#bundles.keys()) || " Add it."}`;
    else if (!versions.enabled) state = "is disabled. Enable it.";
    else if (versions.candidates.some(({ excluded }) => excluded?.state === "pending"))
      state = "is pending. Install it.";
    const reason = `${describeRequirement(release.id, requirement)}, which ${state}`;
    const unmet = problem("REQUIREMENT_UNMET", reason, placeIn(release, line));
    if (!versions) this.#absent.set(unmet, requirement);
    return unmet;
  }

  #isCurrent({ id, hash }: Release): boolean {
    return this.#bundles.get(id)?.current?.hash === hash;
  }
}

export function describeRequirement(dependent: string, { id, range }: Requirement): string {
  return `"${dependent}" requires "${id}"${range === "*" ? "" : ` ${range}`}`;
}
