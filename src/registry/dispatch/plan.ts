import { constants } from "../constant-actions.js";
import type { Binding } from "./binding.js";

/** What one use of some points goes through. It is built at the first use after a change. */
export class Plan {
  readonly pointIds: readonly string[];
  /** The enabled extensions, in order. */
  readonly bindings: readonly Binding[];
  /** Why a fail-closed point among them cannot be used. */
  readonly closed: string | undefined;
  /** Set when a change replaces it. */
  stale = false;
  #constant: readonly unknown[] | undefined;
  #revision = -1;

  constructor(pointIds: readonly string[], bindings: readonly Binding[], closed: string | undefined) {
    this.pointIds = pointIds;
    this.bindings = bindings;
    this.closed = closed;
  }

  /** All the actions, where every factory has vouched for its own. A use then calls none of them. */
  get constant(): readonly unknown[] | undefined {
    return this.#revision === constants.revision ? this.#constant : undefined;
  }

  /** For after a use has loaded the factories. */
  learn(): void {
    if (this.#revision === constants.revision) return;
    const all = this.bindings.map((binding) => binding.constantActions());
    this.#constant = all.includes(undefined) ? undefined : all.flat();
    this.#revision = constants.revision;
  }
}
