import { withDeadline } from "../../async/deadline.js";
import { Queue } from "../../async/queue.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { ConfiguredBundle } from "./configured-bundle.js";
import { type LoadedDeclaration, LoadedExtension } from "./loaded-declaration.js";

/** Step 6: disposes what no longer runs, dependents first, going on past failures. */
export class Unloader {
  /** Bundles that are not yet unloaded, and so still need their files. */
  readonly draining = new Set<BundleInstance>();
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
  async unload(leaving: readonly ConfiguredBundle[], staying: ReadonlyMap<string, ConfiguredBundle>): Promise<void> {
    const plan = new Map<BundleInstance, Set<LoadedDeclaration>>();
    for (const configured of leaving) {
      const successor = staying.get(configured.instance.release.id);
      if (successor === configured) continue;
      const kept = new Set(successor?.declarations);
      const declarations = [
        ...(plan.get(configured.instance) ?? []),
        ...configured.declarations.filter((loaded) => !kept.has(loaded)),
      ];
      plan.set(configured.instance, new Set(declarations));
      if (successor?.instance !== configured.instance) this.draining.add(configured.instance);
    }
    if (plan.size === 0) return;
    const unloading = new Set([...plan.keys()].filter((instance) => this.draining.has(instance)));
    const factories = [...plan.values()].flatMap((declarations) =>
      [...declarations].flatMap((loaded) => loaded.allFactories),
    );
    const activities = [
      ...factories.flatMap(({ iterations, calls }) => [iterations, calls]),
      ...[...unloading].map(({ holds }) => holds),
    ];
    const mustWait = this.#waiting++ > 0 || activities.some(({ busy }) => busy);
    const done = this.#queue.run(async () => {
      for (const [instance, declarations] of [...plan].reverse()) {
        if (unloading.has(instance)) await withDeadline(instance.holds.idle(), this.#timeout, "A hold").catch(() => {});
        await Promise.all([...declarations].map((loaded) => this.#dispose(loaded, instance)));
        if (!unloading.has(instance)) continue;
        await instance.unload();
        this.draining.delete(instance);
      }
      this.#waiting--;
    });
    if (!mustWait) await done;
  }

  settled(): Promise<void> {
    return this.#queue.run(() => {});
  }

  async #dispose(loaded: LoadedDeclaration, instance: BundleInstance): Promise<void> {
    const who =
      loaded instanceof LoadedExtension
        ? { extensionId: loaded.id, pointId: loaded.extensions[0]?.pointId }
        : { pointId: loaded.id };
    await Promise.all(
      loaded.allFactories.map((factory) =>
        factory.dispose(this.#timeout).catch((error) => instance.reportDisposeFault(error, who)),
      ),
    );
  }
}
