import { isDeepStrictEqual } from "node:util";
import type { IsolationLevel } from "../../bundle/isolation.js";
import { MortiseError } from "../../errors/errors.js";
import { isModulePath } from "../../manifest/manifest.js";
import { attachFactory } from "../../registry/dispatch/binding.js";
import type { Extension } from "../../registry/extension.js";
import type { ExtensionPoint } from "../../registry/point.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { Settings } from "../../store/settings.js";
import { type LoadedDeclaration, LoadedExtension, LoadedPoint, type Reveal } from "./loaded-declaration.js";

export interface TrialContext {
  /** The point as it will be once the change is made. */
  pointOf(id: string): ExtensionPoint | undefined;
  isEnabled(extension: Extension): boolean;
}

/** A loaded bundle's points and extensions, under one set of parameter overrides. */
export class ConfiguredBundle {
  readonly instance: BundleInstance;
  /** What it was opened at. */
  readonly level: IsolationLevel;
  readonly overrides: Settings["parameters"];
  readonly loadedPoints: readonly LoadedPoint[];
  readonly loadedExtensions: readonly LoadedExtension[];
  readonly points: readonly ExtensionPoint[];
  readonly extensions: readonly Extension[];

  /** What the overrides leave alone is shared with `earlier`, so configuring one extension disturbs no other. */
  constructor(
    instance: BundleInstance,
    level: IsolationLevel,
    overrides: Settings["parameters"],
    reveal: Reveal,
    earlier?: ConfiguredBundle,
  ) {
    const { points, extensions } = instance.release.manifest;
    this.instance = instance;
    this.level = level;
    this.overrides = overrides;
    this.loadedPoints = earlier?.loadedPoints ?? points.map((point) => new LoadedPoint(point, instance));
    this.loadedExtensions = extensions.map((extension, index) => {
      const loaded = earlier?.loadedExtensions[index];
      const own = overrides.get(extension.id);
      return loaded && isDeepStrictEqual(loaded.overrides, own)
        ? loaded
        : new LoadedExtension(extension, instance, own, reveal);
    });
    this.points = this.loadedPoints.map(({ point }) => point);
    this.extensions = ([] as Extension[]).concat(...this.loadedExtensions.map((loaded) => loaded.extensions));
  }

  get declarations(): LoadedDeclaration[] {
    return [...this.loadedPoints, ...this.loadedExtensions];
  }
}

/** For an isolated bundle: has its runtime do the slow part of `tryDeclaration` first, while the host goes on serving. */
export async function tryAhead(
  { instance }: ConfiguredBundle,
  declarations: readonly LoadedDeclaration[],
  context: TrialContext,
): Promise<void> {
  const due = declarations.filter(
    (loaded) => !(loaded instanceof LoadedExtension) || loaded.extensions.some(context.isEnabled),
  );
  const { points } = instance.release.manifest;
  await instance.loadAhead(points.flatMap(({ actionClass }) => actionClass?.name ?? []));
  for (const factory of due.flatMap(({ factories }) => factories)) {
    const making = factory.whenReady();
    await making;
    // After a failure the rest is not tried, and so must not start the runtime again.
    if (making && !instance.runtimeStatus?.running) return;
  }
}

/** Step 4, for one declaration: loads its classes and configures its factories, unless it is disabled. Says whether it did. */
export function tryDeclaration(loaded: LoadedDeclaration, context: TrialContext): boolean {
  if (loaded instanceof LoadedPoint) void loaded.point.action;
  if (!(loaded instanceof LoadedExtension)) {
    for (const factory of loaded.factories) factory.get();
    return true;
  }
  const enabled = loaded.extensions.filter((extension) => context.isEnabled(extension));
  if (enabled.length === 0) return false;
  try {
    for (const factory of loaded.factories) factory.get();
  } catch (error) {
    // The class of an extension that waits for its point may well arrive with that point's host.
    const waiting = enabled.every(({ pointId }) => !context.pointOf(pointId));
    const hostClass =
      error instanceof MortiseError &&
      error.code === "CLASS_NOT_FOUND" &&
      !isModulePath(loaded.declaration.actionFactory.factoryClass.name);
    if (waiting && hostClass) return true;
    throw error;
  }
  for (const extension of enabled) {
    const point = context.pointOf(extension.pointId);
    if (point) attachFactory(loaded.actionFactory.get(), extension, point);
  }
  return true;
}
