import type { Switches } from "../../registry/catalogue.js";
import type { Registry } from "../../registry/registry.js";
import { missingOf } from "../../resolve/missing.js";
import { settingsProblemOf } from "../../resolve/plan.js";
import { switchesOf } from "../../store/settings.js";
import type { Changes } from "./changes.js";
import { changesBetween } from "./changes.js";
import { difference } from "./difference.js";
import type { Snapshot } from "./snapshot.js";

/** The part of step 5 that cannot be undone: changes the registry in one synchronous step. */
export class Switcher {
  /** Undefined until the first switch. */
  live: Snapshot | undefined;
  readonly #registry: Registry;
  /** Collects the registry's event during a switch, so that listeners hear of the switch once. */
  #switching: string[] | undefined;

  constructor(registry: Registry) {
    this.#registry = registry;
  }

  /** Whether a change of the registry is part of a switch, which reports it. */
  absorbs(pointIds: readonly string[]): boolean {
    return this.#switching?.push(...pointIds) !== undefined;
  }

  switchTo(snapshot: Snapshot): Changes {
    const settingsProblem = settingsProblemOf(snapshot);
    const before = this.live;
    const { settings } = snapshot.input;
    const sameSwitches = before?.input.settings === settings && before.held === snapshot.held;
    const pointsOnly: Switches = (item) => !("pointId" in item);
    for (const { candidates } of snapshot.bundles.values())
      for (const { release } of candidates)
        for (const { id } of release?.manifest.points ?? []) this.#registry.expectPoint(id);
    const pointIds: string[] = [];
    this.#switching = pointIds;
    this.live = snapshot;
    try {
      this.#registry.update({
        ...difference(before?.running, snapshot.running),
        switches: sameSwitches ? undefined : settingsProblem ? pointsOnly : switchesOf(settings),
        missing: missingOf(snapshot),
        closeAll: settingsProblem?.message ?? null,
      });
    } catch (error) {
      this.live = before;
      throw error;
    } finally {
      this.#switching = undefined;
    }
    return changesBetween(before, snapshot, pointIds);
  }

  close(): void {
    this.#registry.update({ ...difference(this.live?.running, undefined), closeAll: "The host is closed." });
    this.live = undefined;
  }
}
