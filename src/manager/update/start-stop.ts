import type { Extension } from "../../registry/extension.js";
import { asError } from "../../registry/fault.js";
import type { Registry } from "../../registry/registry.js";
import { isMemberEnabled } from "../../store/settings.js";
import type { UpdateHooks } from "./hooks.js";
import type { Snapshot } from "./snapshot.js";

export interface StartFailure {
  readonly extension: Extension;
  readonly error: unknown;
}

/** The part of step 5 that can be undone: the processors stop what is leaving, and start what is arriving. */
export class StartStop {
  readonly #hooks: UpdateHooks;
  readonly #registry: Registry;
  /** In the order they were started. */
  readonly #started = new Set<Extension>();

  constructor(hooks: UpdateHooks, registry: Registry) {
    this.#hooks = hooks;
    this.#registry = registry;
  }

  /**
   * Makes the enabled extensions of `snapshot` the started ones. It ends at the first failure that `isFatal`;
   * the others are faults. Moving back to the earlier snapshot undoes it.
   */
  async moveTo(
    snapshot: Snapshot | undefined,
    isFatal?: (extension: Extension) => boolean,
  ): Promise<StartFailure | undefined> {
    if (!this.#hooks.startAnything) return undefined;
    const wanted = new Set(snapshot ? enabledExtensions(snapshot) : []);
    await this.stop((extension) => !wanted.has(extension));
    for (const extension of wanted) {
      if (this.#started.has(extension)) continue;
      // Counted as started even if it fails, so that whatever it half began is stopped.
      this.#started.add(extension);
      try {
        await this.#hooks.start(extension);
      } catch (error) {
        if (isFatal?.(extension)) return { extension, error };
        this.#report(extension, "start", error);
      }
    }
    return undefined;
  }

  /** The next `moveTo` starts them again, if it wants them. */
  async stop(isToStop: (extension: Extension) => boolean): Promise<void> {
    for (const extension of [...this.#started].reverse().filter(isToStop)) {
      this.#started.delete(extension);
      await this.#hooks.stop(extension, (error) => this.#report(extension, "stop", error));
    }
  }

  #report({ id, pointId, bundle }: Extension, phase: "start" | "stop", error: unknown): void {
    this.#registry.reportFault({ pointId, extensionId: id, bundleId: bundle?.id, phase, error: asError(error) });
  }
}

function enabledExtensions({ running, input: { settings } }: Snapshot): Extension[] {
  return [...running.values()]
    .flatMap(({ extensions }) => extensions)
    .filter(
      (extension) =>
        isMemberEnabled(settings, extension, extension.bundle) && settings.enabled.get(extension.pointId) !== false,
    );
}
