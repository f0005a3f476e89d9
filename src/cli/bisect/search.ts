export interface Suspect {
  readonly id: string;
  /** Without the optional ones. */
  readonly requires: readonly string[];
}

export type Verdict =
  | { readonly outcome: "passes" }
  /** `guards` could not be ruled out, since the command may fail for the very lack of them. */
  | { readonly outcome: "fails-anyway"; readonly guards: readonly string[] }
  | {
      readonly outcome: "found";
      /** It fails when all of these run. */
      readonly culprits: readonly string[];
      /** What they require, and so ran with. */
      readonly required: readonly string[];
      /** False if there is a further cause. */
      readonly passesWithout: boolean;
    };

export interface Experiment {
  /** Runs the command with only these bundles. */
  fails(running: ReadonlySet<string>): Promise<boolean>;
  /** The bundles that extend a fail-closed point. It is asked after the first run. */
  guards(): readonly string[];
}

/** Finds a set of bundles that makes the command fail, and of which none can be spared. No set is run twice. */
export async function search(suspects: readonly Suspect[], experiment: Experiment): Promise<Verdict> {
  const requirements = new Map(suspects.map(({ id, requires }) => [id, requires]));
  /** Each comes after what it requires. */
  const withRequired = (ids: Iterable<string>): string[] => {
    const [seen, ordered] = [new Set<string>(), [] as string[]];
    const visit = (id: string): void => {
      if (seen.has(id) || !requirements.has(id)) return;
      seen.add(id);
      for (const other of requirements.get(id) ?? []) visit(other);
      ordered.push(id);
    };
    for (const id of ids) visit(id);
    return ordered;
  };
  const known = new Map<string, boolean>();
  const fails = async (...groups: (readonly string[])[]): Promise<boolean> => {
    const running = withRequired(groups.flat()).sort();
    const key = running.join();
    if (!known.has(key)) known.set(key, await experiment.fails(new Set(running)));
    return known.get(key) as boolean;
  };

  const all = withRequired(requirements.keys());
  if (!(await fails(all))) return { outcome: "passes" };
  // Holding a guard back closes its point, so they stay on for as long as they are not suspected.
  const guards = withRequired(experiment.guards());
  const base = (await fails(guards)) ? [] : guards;
  if (await fails(base)) return { outcome: "fails-anyway", guards };

  // The command always fails with base, culprits and all of `rest`. The shortest such start of `rest` ends in a culprit.
  let rest = base === guards ? all.filter((id) => !guards.includes(id)) : guards;
  const culprits: string[] = [];
  while (!(await fails(base, culprits))) {
    let [passing, failing] = [0, rest.length];
    while (failing - passing > 1) {
      const middle = (passing + failing) >> 1;
      if (await fails(base, culprits, rest.slice(0, middle))) failing = middle;
      else passing = middle;
    }
    culprits.unshift(rest[failing - 1] as string);
    rest = rest.slice(0, failing - 1);
  }
  const others = all.filter((id) => !withRequired([id]).some((needed) => culprits.includes(needed)));
  const required = withRequired(culprits).filter((id) => !culprits.includes(id));
  return { outcome: "found", culprits, required, passesWithout: !(await fails(others)) };
}
