import { isDeepStrictEqual } from "node:util";
import { MortiseError } from "../../errors/errors.js";
import { attachFactory } from "../../registry/dispatch/binding.js";
import type { Extension } from "../../registry/extension.js";
import type { ExtensionPoint } from "../../registry/point.js";
import type { LoadedBundle } from "../../runtime/bundle-instance.js";
import { isModulePath } from "../../runtime/modules/resolve-class.js";
import type { Settings } from "../../store/settings.js";
import { ExtensionUnit, PointUnit, type Unit } from "./loaded-declaration.js";

export interface TrialGround {
  /** The point as it will be once the change is made. */
  pointOf(id: string): ExtensionPoint | undefined;
  isEnabled(extension: Extension): boolean;
}

/** A loaded bundle's points and extensions, under one set of parameter overrides. */
export class Registration {
  readonly loaded: LoadedBundle;
  readonly overrides: Settings["parameters"];
  readonly pointUnits: readonly PointUnit[];
  readonly extensionUnits: readonly ExtensionUnit[];
  readonly points: readonly ExtensionPoint[];
  readonly extensions: readonly Extension[];

  /** What the overrides leave alone is shared with `earlier`, so configuring one extension disturbs no other. */
  constructor(loaded: LoadedBundle, overrides: Settings["parameters"], earlier?: Registration) {
    const { points, extensions } = loaded.release.manifest;
    this.loaded = loaded;
    this.overrides = overrides;
    this.pointUnits = earlier?.pointUnits ?? points.map((point) => new PointUnit(point, loaded));
    this.extensionUnits = extensions.map((extension, index) => {
      const unit = earlier?.extensionUnits[index];
      const own = overrides.get(extension.id);
      return unit && isDeepStrictEqual(unit.overrides, own) ? unit : new ExtensionUnit(extension, loaded, own);
    });
    this.points = this.pointUnits.map(({ point }) => point);
    this.extensions = ([] as Extension[]).concat(...this.extensionUnits.map((unit) => unit.extensions));
  }

  get units(): Unit[] {
    return [...this.pointUnits, ...this.extensionUnits];
  }
}

/** Step 4, for one unit: loads its classes and configures its factories, unless it is disabled. Says whether it did. */
export function tryUnit(unit: Unit, ground: TrialGround): boolean {
  if (unit instanceof PointUnit) void unit.point.action;
  if (!(unit instanceof ExtensionUnit)) {
    for (const factory of unit.factories) factory.get();
    return true;
  }
  const enabled = unit.extensions.filter((extension) => ground.isEnabled(extension));
  if (enabled.length === 0) return false;
  try {
    for (const factory of unit.factories) factory.get();
  } catch (error) {
    // The class of an extension that waits for its point may well arrive with that point's host.
    const waiting = enabled.every(({ pointId }) => !ground.pointOf(pointId));
    const hostClass =
      error instanceof MortiseError &&
      error.code === "CLASS_NOT_FOUND" &&
      !isModulePath(unit.declaration.actionFactory.factoryClass.name);
    if (waiting && hostClass) return true;
    throw error;
  }
  for (const extension of enabled) {
    const point = ground.pointOf(extension.pointId);
    if (point) attachFactory(unit.actionFactory.get(), extension, point);
  }
  return true;
}
