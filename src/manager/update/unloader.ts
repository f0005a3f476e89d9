import { withDeadline } from "../../async/deadline.js";
import { Queue } from "../../async/queue.js";
import type { LoadedBundle } from "../../runtime/bundle-instance.js";
import type { Registration } from "./configured-bundle.js";
import { ExtensionUnit, type Unit } from "./loaded-declaration.js";

/** Step 6: disposes what no longer runs, dependents first, going on past failures. */
export class Retirement {
  /** Bundles that are not yet unloaded, and so still need their files. */
  readonly draining = new Set<LoadedBundle>();
  readonly #timeout: number;
  readonly #queue = new Queue();
  #waiting = 0;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  /**
   * `leaving` has each bundle after those it requires. What it shares with `staying` is left alone.
   * Resolves when all is disposed, or at once if a call is under way: the caller may be inside that very call.
   */
  async retire(leaving: readonly Registration[], staying: ReadonlyMap<string, Registration>): Promise<void> {
    const plan = new Map<LoadedBundle, Set<Unit>>();
    for (const registration of leaving) {
      const successor = staying.get(registration.loaded.release.id);
      if (successor === registration) continue;
      const kept = new Set(successor?.units);
      const units = [...(plan.get(registration.loaded) ?? []), ...registration.units.filter((unit) => !kept.has(unit))];
      plan.set(registration.loaded, new Set(units));
      if (successor?.loaded !== registration.loaded) this.draining.add(registration.loaded);
    }
    if (plan.size === 0) return;
    const unloading = new Set([...plan.keys()].filter((loaded) => this.draining.has(loaded)));
    const factories = [...plan.values()].flatMap((units) => [...units].flatMap((unit) => unit.factories));
    const activities = [
      ...factories.flatMap(({ iterations, calls }) => [iterations, calls]),
      ...[...unloading].map(({ holds }) => holds),
    ];
    const mustWait = this.#waiting++ > 0 || activities.some(({ busy }) => busy);
    const done = this.#queue.run(async () => {
      for (const [loaded, units] of [...plan].reverse()) {
        if (unloading.has(loaded)) await withDeadline(loaded.holds.idle(), this.#timeout, "A hold").catch(() => {});
        await Promise.all([...units].map((unit) => this.#dispose(unit, loaded)));
        if (!unloading.has(loaded)) continue;
        await loaded.unload();
        this.draining.delete(loaded);
      }
      this.#waiting--;
    });
    if (!mustWait) await done;
  }

  settled(): Promise<void> {
    return this.#queue.run(() => {});
  }

  async #dispose(unit: Unit, loaded: LoadedBundle): Promise<void> {
    const who =
      unit instanceof ExtensionUnit
        ? { extensionId: unit.id, pointId: unit.extensions[0]?.pointId }
        : { pointId: unit.id };
    await Promise.all(
      unit.factories.map((factory) =>
        factory.dispose(this.#timeout).catch((error) => loaded.reportDisposeFault(error, who)),
      ),
    );
  }
}
