import type { Problem } from "../../errors/errors.js";
import type { BundleVersions, ResolveInput } from "../../resolve/bundle-versions.js";
import type { Failures } from "../../resolve/failures.js";
import type { Resolution } from "../../resolve/resolve.js";
import type { ConfiguredBundle } from "./configured-bundle.js";

/** What runs, and why the rest does not. */
export interface Snapshot {
  readonly input: ResolveInput;
  readonly bundles: ReadonlyMap<string, BundleVersions>;
  readonly resolution: Resolution;
  /** By id. A bundle comes after those it requires. */
  readonly running: ReadonlyMap<string, ConfiguredBundle>;
  /** By id: the extensions of the running version that were disabled when it was tried. */
  readonly untried: ReadonlyMap<string, readonly string[]>;
  readonly failures: Failures;
  /** Why no bundle may run: safe mode, or settings that cannot be read. */
  readonly held: Problem | undefined;
}
