import type { UpdatePlan } from "../../resolve/plan.js";
import type { ConfiguredBundle } from "./configured-bundle.js";

/** A plan that has been tried: what runs, and why the rest does not. */
export interface Snapshot extends UpdatePlan {
  /** By id. A bundle comes after those it requires. */
  readonly running: ReadonlyMap<string, ConfiguredBundle>;
  /** By id: the extensions of the running version that were disabled when it was tried. */
  readonly untried: ReadonlyMap<string, readonly string[]>;
}
