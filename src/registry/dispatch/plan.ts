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
  /** Tenants' plans, by scope. */
  scoped: Map<string, Plan> | undefined;
  #constant: readonly unknown[] | undefined;
  #constantOfEach: readonly (readonly unknown[])[] | undefined;
  #revision = -1;
  #runs = 0;

  constructor(pointIds: readonly string[], bindings: readonly Binding[], closed: string | undefined) {
    this.pointIds = pointIds;
    this.bindings = bindings;
    this.closed = closed;
  }

  /** All the actions, where every factory has vouched for its own. A use then calls none of them. */
  get constant(): readonly unknown[] | undefined {
    return this.#revision === constants.revision ? this.#constant : undefined;
  }

  /** The same for each of `bindings`. */
  get constantOfEach(): readonly (readonly unknown[])[] | undefined {
    return this.#revision === constants.revision ? this.#constantOfEach : undefined;
  }

  /** Until `release`, a change does not dispose its factories. They hear of that only if one comes, which is seldom. */
  hold(): void {
    this.#runs++;
  }

  release(): void {
    if (--this.#runs === 0 && this.stale) for (const { actionFactory } of this.bindings) actionFactory.iterations.end();
  }

  retire(): void {
    this.stale = true;
    if (this.#runs > 0) for (const { actionFactory } of this.bindings) actionFactory.iterations.begin();
    for (const plan of this.scoped?.values() ?? []) plan.retire();
  }

  /** Retires a tenant's plan. */
  forget(scope: string): void {
    this.scoped?.get(scope)?.retire();
    this.scoped?.delete(scope);
  }

  /** For after a use has loaded the factories. */
  learn(): void {
    if (this.#revision === constants.revision) return;
    const all = this.bindings.map((binding) => binding.constantActions());
    this.#constantOfEach = all.includes(undefined) ? undefined : (all as (readonly unknown[])[]);
    this.#constant = this.#constantOfEach?.flat();
    this.#revision = constants.revision;
  }
}
