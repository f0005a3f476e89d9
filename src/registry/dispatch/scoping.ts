import type { Extension } from "../extension.js";
import type { ActionFactory } from "../factory.js";
import type { LazyFactory } from "../lazy-factory.js";
import type { Binding } from "./binding.js";
import { Plan } from "./plan.js";

/** Every tenant's default. */
export const ANY_SCOPE = "*";

/** How tenants differ from the host. All but `scopeOf` is asked on change, not on use. */
export interface ScopeRules {
  scopeOf(client: unknown): string | undefined;
  /** Why no tenant can be served. */
  readonly closed: string | undefined;
  /** Whether it has settings of its own. The others have those of `ANY_SCOPE`. */
  has(scope: string): boolean;
  isEnabled(extension: Extension, scope: string): boolean;
  /** Undefined if the tenant shares the host's. */
  factoryFor(extension: Extension, scope: string): LazyFactory<ActionFactory> | undefined;
}

/** Derives a tenant's plan from the host's, once after each change. */
export class Scoping {
  readonly #rules: ScopeRules;
  /** So that faults and suspensions outlive a plan, as the host's do. */
  readonly #bindings = new WeakMap<Binding, WeakMap<LazyFactory, Binding>>();
  readonly #rebind: (binding: Binding, factory: LazyFactory<ActionFactory>) => Binding;

  constructor(rules: ScopeRules, rebind: (binding: Binding, factory: LazyFactory<ActionFactory>) => Binding) {
    this.#rules = rules;
    this.#rebind = rebind;
  }

  scopeOf(client: unknown): string | undefined {
    return this.#rules.scopeOf(client);
  }

  planFor(plan: Plan, client: unknown): Plan {
    const scope = this.#rules.scopeOf(client);
    if (scope === undefined) return plan;
    const known = plan.scoped?.get(scope);
    if (known) return known;
    // There may be any number of tenants with no settings, and nothing is kept for each.
    const name = this.#rules.has(scope) ? scope : ANY_SCOPE;
    plan.scoped ??= new Map();
    if (!plan.scoped.has(name)) plan.scoped.set(name, this.#derive(plan, name));
    return plan.scoped.get(name) as Plan;
  }

  #derive(plan: Plan, scope: string): Plan {
    const rules = this.#rules;
    if (rules.closed !== undefined) return new Plan(plan.pointIds, [], rules.closed);
    const bindings = plan.bindings
      .filter(({ point, extension }) => point.failClosed || rules.isEnabled(extension, scope))
      .map((binding) => {
        const factory = rules.factoryFor(binding.extension, scope);
        if (!factory) return binding;
        const own = this.#bindings.get(binding) ?? new WeakMap<LazyFactory, Binding>();
        if (!own.has(factory)) this.#bindings.set(binding, own.set(factory, this.#rebind(binding, factory)));
        return own.get(factory) as Binding;
      });
    return new Plan(plan.pointIds, bindings, plan.closed);
  }
}
