import { MortiseError, type Problem, warning } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import { Binding, isRendererLocked } from "./dispatch/binding.js";
import type { Dispatcher } from "./dispatch/dispatcher.js";
import { Plan } from "./dispatch/plan.js";
import { ANY_SCOPE, type ScopeRules, Scoping } from "./dispatch/scoping.js";
import type { Extension } from "./extension.js";
import type { FactoryOwner } from "./factory-owner.js";
import { order } from "./order.js";
import { checkPoint, type ExtensionPoint } from "./point.js";

/** Says whether a point or extension is switched on. It is asked on change, not on use. */
export type Switches = (item: ExtensionPoint | Extension) => boolean;

/** A point or extension that is declared and enabled, but cannot be registered. */
export interface Missing {
  readonly pointId: string;
  /** Undefined when it is the point itself. */
  readonly extensionId?: string;
  /** Set when the point itself is absent and is declared fail-closed. */
  readonly failClosed?: boolean;
  readonly reason: string;
}

/** Changes that take effect together. Removals come first, so an id can be removed and added again. */
export interface RegistryUpdate {
  readonly removePoints?: readonly ExtensionPoint[];
  readonly removeExtensions?: readonly Extension[];
  readonly addPoints?: readonly ExtensionPoint[];
  readonly addExtensions?: readonly Extension[];
  readonly switches?: Switches;
  /** Replaces the earlier list. A fail-closed point is closed while it is named here. */
  readonly missing?: readonly Missing[];
  /** A reason to close every fail-closed point, or null to lift it. */
  readonly closeAll?: string | null;
}

/** Who is registered and switched on, and the plans that follow from that. */
export class Catalogue {
  readonly points = new Map<string, ExtensionPoint>();
  readonly extensions = new Map<string, Extension>();
  readonly bindings = new WeakMap<Extension, Binding>();
  readonly #byPoint = new Map<string, Set<Extension>>();
  readonly #off = new WeakSet<ExtensionPoint | Extension>();
  readonly #plans = new Map<string, Plan>();
  /** A point that a bundle took away is not a typing error, so using it must not throw. */
  readonly #seenPointIds = new Set<string>();
  /** The host's fail-closed points that it has unregistered. They must not pass for points with no extensions. */
  readonly #withdrawn = new Set<string>();
  readonly #owner: FactoryOwner;
  readonly #dispatcher: Dispatcher;
  readonly #warn: (problem: Problem) => void;
  #switches: Switches = (item) => !item.about?.disabled;
  /** By point. */
  #missing = new Map<string, Missing[]>();
  #closeAll: string | null = null;

  constructor(owner: FactoryOwner, dispatcher: Dispatcher, warn: (problem: Problem) => void) {
    this.#owner = owner;
    this.#dispatcher = dispatcher;
    this.#warn = warn;
  }

  /** Throws what `apply` must not meet. */
  check(update: RegistryUpdate): void {
    for (const point of update.addPoints ?? []) checkPoint(point);
    checkUnique("point", this.points, update.removePoints, update.addPoints);
    checkUnique("extension", this.extensions, update.removeExtensions, update.addExtensions);
  }

  /** Returns the ids of the points that are affected. */
  apply(update: RegistryUpdate): Set<string> {
    const touched = new Set<string>();
    for (const point of update.removePoints ?? []) {
      this.points.delete(point.id);
      if (point.failClosed && !point.bundle) this.#withdrawn.add(point.id);
      for (const extension of this.#byPoint.get(point.id) ?? []) this.bindings.delete(extension);
      touched.add(point.id);
    }
    for (const extension of update.removeExtensions ?? []) {
      this.extensions.delete(extension.id);
      this.bindings.delete(extension);
      const siblings = this.#byPoint.get(extension.pointId);
      if (siblings?.delete(extension) && siblings.size === 0) this.#byPoint.delete(extension.pointId);
      touched.add(extension.pointId);
    }
    for (const point of update.addPoints ?? []) {
      this.points.set(point.id, point);
      this.#seenPointIds.add(point.id);
      this.#withdrawn.delete(point.id);
      touched.add(point.id);
    }
    for (const extension of update.addExtensions ?? []) {
      this.extensions.set(extension.id, extension);
      this.#byPoint.set(extension.pointId, (this.#byPoint.get(extension.pointId) ?? new Set()).add(extension));
      touched.add(extension.pointId);
    }
    this.#applySwitches(update, touched);
    if (update.missing) this.#applyMissing(update.missing, touched);
    if (update.closeAll !== undefined && update.closeAll !== this.#closeAll) {
      this.#closeAll = update.closeAll;
      for (const point of this.points.values()) if (point.failClosed) touched.add(point.id);
    }
    for (const [key, plan] of this.#plans) {
      if (!plan.pointIds.some((id) => touched.has(id))) continue;
      plan.retire();
      this.#plans.delete(key);
    }
    return touched;
  }

  setScopeRules(rules: ScopeRules): void {
    const dispatcher = this.#dispatcher;
    dispatcher.scoping = new Scoping(
      rules,
      ({ extension, point }, factory) => new Binding(extension, point, this.#owner, dispatcher, factory),
    );
  }

  /** After the settings of these scopes have changed. Gives the points that have plans for tenants. */
  forgetScopes(names: readonly string[]): string[] {
    const plans = [...this.#plans.values()].filter(({ scoped }) => scoped);
    for (const plan of plans) {
      // One that had no settings had the default's plan, and an invoker may have kept that.
      const due = names.includes(ANY_SCOPE) ? (plan.scoped?.keys() ?? []) : [...names, ANY_SCOPE];
      for (const name of due) plan.forget(name);
    }
    return [...new Set(plans.flatMap(({ pointIds }) => pointIds))];
  }

  /** Lets `use` name a point that is declared, though not registered now. */
  expect(pointId: string): void {
    this.#seenPointIds.add(pointId);
  }

  hasSeen(pointId: string): boolean {
    return this.#seenPointIds.has(pointId);
  }

  isEnabled(item: ExtensionPoint | Extension): boolean {
    return !this.#off.has(item);
  }

  extensionsOf(pointId: string): Extension[] {
    return [...(this.#byPoint.get(pointId) ?? [])];
  }

  /** The plan of a single point, if it has been built. */
  builtPlan(pointId: string): Plan | undefined {
    return this.#plans.get(pointId);
  }

  plan(pointIds: readonly string[]): Plan {
    const key = pointIds.join(" ");
    let plan = this.#plans.get(key);
    if (!plan) {
      const { sorted, cycles } = order(pointIds.flatMap((id) => this.#enabledOf(id)));
      for (const cycle of cycles) this.#warn(this.#cycleWarning(cycle));
      const bindings = sorted.map((extension) => this.#attach(extension));
      plan = new Plan(pointIds, bindings, this.#closedReason(pointIds));
      this.#plans.set(key, plan);
    }
    return plan;
  }

  /** What is wrong with how an extension sits at its point, apart from its order. */
  warningsOf(extension: Extension): Problem[] {
    const { id, pointId, place } = extension;
    const point = this.points.get(pointId);
    if (!point) {
      const fix = didYouMean(pointId, this.points.keys()) || " It waits until that point is registered.";
      return [warning("POINT_MISSING", `"${id}" extends "${pointId}", which is not registered.${fix}`, place)];
    }
    if (!extension.rendererFactory || !isRendererLocked(point)) return [];
    return [warning("RENDERER_LOCKED", `"${pointId}" uses its own renderer, so that of "${id}" is ignored.`, place)];
  }

  warnings(): Map<Extension, Problem[]> {
    const found = new Map<Extension, Problem[]>();
    for (const extension of this.extensions.values()) found.set(extension, this.warningsOf(extension));
    for (const pointId of this.points.keys()) {
      for (const cycle of order(this.#enabledOf(pointId)).cycles) {
        for (const id of new Set(cycle))
          found.get(this.extensions.get(id) as Extension)?.push(this.#cycleWarning(cycle, id));
      }
    }
    return found;
  }

  #applySwitches({ switches, addPoints = [], addExtensions = [] }: RegistryUpdate, touched: Set<string>): void {
    if (switches) this.#switches = switches;
    const items = switches ? [...this.points.values(), ...this.extensions.values()] : [...addPoints, ...addExtensions];
    for (const item of items) {
      const on = this.#switches(item);
      if (on === this.isEnabled(item)) continue;
      if (on) this.#off.delete(item);
      else this.#off.add(item);
      touched.add("pointId" in item ? item.pointId : item.id);
    }
  }

  #applyMissing(missing: readonly Missing[], touched: Set<string>): void {
    const byPoint = new Map<string, Missing[]>();
    for (const one of missing) if (!byPoint.get(one.pointId)?.push(one)) byPoint.set(one.pointId, [one]);
    const pointIds = [...new Set([...this.#missing.keys(), ...byPoint.keys()])];
    const before = pointIds.map((id) => this.#closedReason([id]));
    this.#missing = byPoint;
    pointIds.forEach((id, index) => {
      if (this.#closedReason([id]) !== before[index]) touched.add(id);
    });
  }

  #closedReason(pointIds: readonly string[]): string | undefined {
    const withdrawn = pointIds.find((id) => this.#withdrawn.has(id));
    if (withdrawn) return `"${withdrawn}" is fail-closed, and is no longer registered.`;
    const guarded = this.#closeAll === null ? undefined : pointIds.find((id) => this.points.get(id)?.failClosed);
    if (guarded) return `"${guarded}" is fail-closed, and no extension can run. ${this.#closeAll}`;
    for (const { pointId, extensionId, failClosed, reason } of pointIds.flatMap((id) => this.#missing.get(id) ?? [])) {
      const point = this.points.get(pointId);
      if (!(point ? extensionId !== undefined && point.failClosed && this.isEnabled(point) : failClosed)) continue;
      const who = extensionId === undefined ? "its bundle" : `its extension "${extensionId}"`;
      return `"${pointId}" is fail-closed, and ${who} cannot run. Mend, disable or uninstall it. ${reason}`;
    }
    return undefined;
  }

  #enabledOf(pointId: string): Extension[] {
    const point = this.points.get(pointId);
    return point && this.isEnabled(point) ? this.extensionsOf(pointId).filter((item) => this.isEnabled(item)) : [];
  }

  #attach(extension: Extension): Binding {
    let binding = this.bindings.get(extension);
    if (!binding) {
      binding = new Binding(
        extension,
        this.points.get(extension.pointId) as ExtensionPoint,
        this.#owner,
        this.#dispatcher,
      );
      this.bindings.set(extension, binding);
    }
    return binding;
  }

  #cycleWarning(cycle: readonly string[], id = cycle[0] as string): Problem {
    const reason = `The order goes round in a circle: ${cycle.join(" -> ")}. Remove one "before" or "after".`;
    return warning("ORDER_CYCLE", reason, this.extensions.get(id)?.place);
  }
}

function checkUnique<T extends ExtensionPoint | Extension>(
  kind: string,
  registered: ReadonlyMap<string, T>,
  removed: readonly T[] = [],
  added: readonly T[] = [],
): void {
  const leaving = new Set(removed);
  const arriving = new Map<string, T>();
  for (const item of added) {
    const other = arriving.get(item.id) ?? registered.get(item.id);
    if (other && !leaving.delete(other)) {
      const owner = other.bundle ? ` by the bundle "${other.bundle.id}"` : "";
      throw new MortiseError("DUPLICATE_ID", `The ${kind} "${item.id}" is already registered${owner}. Use another id.`);
    }
    arriving.set(item.id, item);
  }
}
