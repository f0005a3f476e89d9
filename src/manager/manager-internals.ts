import type { Problem } from "../errors/errors.js";
import type { UpdatePlan } from "../resolve/plan.js";
import type { BundleInstance } from "../runtime/bundle-instance.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { Scanner } from "../sources/scan/scanner.js";
import type { Source } from "../sources/source.js";
import type { HostIdentity } from "./report/host-status.js";
import { identityOf } from "./report/host-status.js";
import type { Changes } from "./update/changes.js";
import type { Configuration } from "./update/configuration.js";
import type { Difference } from "./update/difference.js";
import { difference } from "./update/difference.js";
import type { LoadedDeclaration } from "./update/loaded-declaration.js";
import type { Updater } from "./update/updater.js";

/** What Mortise's own outer layers may ask of a manager, beyond its public methods. */
export interface ManagerInternals {
  readonly configuration: Configuration;
  /** From the next scan on. */
  addSource(source: Source): void;
  /** What runs and why the rest does not, as data. Undefined before the first scan. */
  plan(): UpdatePlan | undefined;
  /** The running bundles, each after those it requires. */
  instances(): BundleInstance[];
  /** A running bundle's points and extensions, for `tryAll`. */
  declarationsOf(bundleId: string): LoadedDeclaration[];
  identity(): HostIdentity;
  /** Shows in `problems`, the overview and the log, until it is set to undefined under the same key. */
  setProblem(key: string, problem: Problem | undefined): void;
  /** For BASE's second step: takes these files as they are now, and leaves the others as they were last registered. */
  register(files: readonly ExtensionsFile[], force: boolean, keepDeleted: boolean): Promise<[Changes, Difference]>;
}

export function createInternals(updater: Updater, configuration: Configuration, scanner: Scanner): ManagerInternals {
  /** One of the host's processors may itself register the files that it is shown, which must not go round for ever. */
  const underWay = new Set<ExtensionsFile>();
  return {
    configuration,
    addSource: (source) => scanner.add(source),
    plan: () => updater.snapshot,
    instances: () => Array.from(updater.snapshot?.running.values() ?? [], ({ instance }) => instance),
    declarationsOf: (id) => updater.snapshot?.running.get(id)?.declarations ?? [],
    setProblem: (key, problem) => updater.setProblem(key, problem),
    identity: () => identityOf(updater.snapshot?.input, scanner),
    register: (files, force, keepDeleted) =>
      updater.turn(async () => {
        const own = files.filter((file) => !underWay.has(file));
        for (const file of own) underWay.add(file);
        const batch = await updater.screen(own, keepDeleted).finally(() => {
          for (const file of own) underWay.delete(file);
        });
        const before = updater.snapshot?.running;
        const changes = await updater.update({ batch, forced: force ? batch.taken.map((file) => file.bundleId) : [] });
        return [changes, difference(before, updater.snapshot?.running)];
      }),
  };
}
