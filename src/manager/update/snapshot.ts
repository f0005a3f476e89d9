import type { Problem } from "../../errors/errors.js";
import type { Contest, Situation } from "../../resolve/bundle-versions.js";
import type { Refusals } from "../../resolve/failures.js";
import type { Resolution } from "../../resolve/resolve.js";
import type { Registration } from "./configured-bundle.js";

/** What runs, and why the rest does not. */
export interface Outcome {
  readonly situation: Situation;
  readonly contests: ReadonlyMap<string, Contest>;
  readonly resolution: Resolution;
  /** By id. A bundle comes after those it requires. */
  readonly running: ReadonlyMap<string, Registration>;
  /** By id: the extensions of the running version that were disabled when it was tried. */
  readonly untried: ReadonlyMap<string, readonly string[]>;
  readonly refusals: Refusals;
  /** Why no bundle may run: safe mode, or settings that cannot be read. */
  readonly held: Problem | undefined;
}
