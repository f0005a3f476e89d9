import { channel } from "node:diagnostics_channel";
import type { Undo } from "../../async/emitter.js";
import type { Extension } from "../../registry/extension.js";
import type { Fault, FaultPhase } from "../../registry/fault.js";
import type { Registry } from "../../registry/registry.js";

export interface ExtensionProfile {
  readonly extensionId: string;
  readonly pointId: string | undefined;
  readonly bundleId: string | undefined;
  /** Of `getActions`. */
  calls: number;
  /** On its actions, by `call`, `reduce` and the rest. */
  actionCalls: number;
  /** In loading, preparing, creating, rendering and calls. For `useAsync` it includes waiting. */
  milliseconds: number;
  /** The longest single step. */
  slowest: number;
  faults: number;
}

const CALLS = channel("mortise:call");
const FAULTS = channel("mortise:fault");

/** Counts calls, time and faults for each extension, and publishes each on `mortise:call` or `mortise:fault`. */
export class Profiler {
  readonly #registry: Registry;
  readonly #profiles = new Map<string, ExtensionProfile>();
  #stopListening: Undo | undefined;

  /** @internal */
  constructor(registry: Registry) {
    this.#registry = registry;
  }

  get enabled(): boolean {
    return this.#stopListening !== undefined;
  }

  /** Switching on starts from zero. Switching off keeps the results. */
  set enabled(enabled: boolean) {
    if (enabled === this.enabled) return;
    this.#stopListening?.();
    this.#stopListening = enabled ? this.#registry.on("fault", (fault) => this.#fault(fault)) : undefined;
    this.#registry.observe(enabled ? (...call) => this.#call(...call) : undefined);
    if (enabled) this.#profiles.clear();
  }

  /** The most time first. */
  get results(): ExtensionProfile[] {
    return Array.from(this.#profiles.values(), (profile) => ({ ...profile })).sort(
      (a, b) => b.milliseconds - a.milliseconds,
    );
  }

  #call({ id: extensionId, pointId, bundle }: Extension, phase: FaultPhase, milliseconds: number): void {
    if (!this.enabled) return;
    const profile = this.#profileOf(extensionId, pointId, bundle?.id);
    if (phase === "create") profile.calls++;
    if (phase === "call") profile.actionCalls++;
    profile.milliseconds += milliseconds;
    profile.slowest = Math.max(profile.slowest, milliseconds);
    if (CALLS.hasSubscribers) CALLS.publish({ extensionId, pointId, bundleId: bundle?.id, phase, milliseconds });
  }

  #fault(fault: Fault): void {
    if (fault.extensionId !== undefined) this.#profileOf(fault.extensionId, fault.pointId, fault.bundleId).faults++;
    FAULTS.publish(fault);
  }

  #profileOf(extensionId: string, pointId: string | undefined, bundleId: string | undefined): ExtensionProfile {
    const profile = this.#profiles.get(extensionId) ?? {
      extensionId,
      pointId,
      bundleId,
      calls: 0,
      actionCalls: 0,
      milliseconds: 0,
      slowest: 0,
      faults: 0,
    };
    this.#profiles.set(extensionId, profile);
    return profile;
  }
}
