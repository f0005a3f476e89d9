import type { Problem } from "../errors/errors.js";
import { problem } from "../errors/errors.js";
import type { BundleVersions, ResolveInput } from "./bundle-versions.js";
import { groupVersions } from "./bundle-versions.js";
import type { Failures } from "./failures.js";
import type { HostFacts, Resolution } from "./resolve.js";
import { resolve } from "./resolve.js";

/** What should run, and why the rest should not. */
export interface UpdatePlan {
  readonly input: ResolveInput;
  /** By id, whether or not a version of it can run. */
  readonly bundles: ReadonlyMap<string, BundleVersions>;
  readonly resolution: Resolution;
  readonly failures: Failures;
  /** Why no bundle may run: safe mode, or settings that cannot be read. */
  readonly held: Problem | undefined;
}

export interface PlanRequest extends Pick<UpdatePlan, "input" | "failures" | "held"> {
  readonly host: HostFacts;
}

export const SAFE_MODE = problem(
  "SAFE_MODE",
  "The host is in safe mode, which runs no bundles. Restart it without safe mode.",
);

/** Why the settings cannot be read, if that is what holds every bundle back. */
export function settingsProblemOf({ held }: UpdatePlan): Problem | undefined {
  return held === SAFE_MODE ? undefined : held;
}

/** Step 3. Pure. */
export function planUpdate({ input, host, failures, held }: PlanRequest): UpdatePlan {
  const bundles = groupVersions(input, (release) => failures.of(release));
  return { input, bundles, resolution: resolve(held ? new Map() : bundles, host), failures, held };
}

/** Whether a bundle has a file. A broken file that merely has a deleted bundle's name is not one of its. */
export function isPresent(id: string, { bundles, input }: UpdatePlan): boolean {
  const versions = bundles.get(id);
  if (!versions || input.history.bundles.has(id)) return versions !== undefined;
  return !input.retained.bundles.get(id)?.vanished || versions.candidates.some(({ release }) => release);
}
