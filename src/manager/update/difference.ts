import type { Extension } from "../../registry/extension.js";
import type { ExtensionPoint } from "../../registry/point.js";
import type { ConfiguredBundle } from "./configured-bundle.js";

type Running = ReadonlyMap<string, ConfiguredBundle> | undefined;

export interface Difference {
  readonly removePoints: ExtensionPoint[];
  readonly removeExtensions: Extension[];
  readonly addPoints: ExtensionPoint[];
  readonly addExtensions: Extension[];
}

/** What takes a registry from one set of bundles to another. */
export function difference(before: Running, after: Running): Difference {
  const [removePoints, removeExtensions] = onlyIn(before, after);
  const [addPoints, addExtensions] = onlyIn(after, before);
  return { removePoints, removeExtensions, addPoints, addExtensions };
}

function onlyIn(here: Running, there: Running): [ExtensionPoint[], Extension[]] {
  const [points, extensions]: [ExtensionPoint[], Extension[]] = [[], []];
  here?.forEach((configured, id) => {
    const other = there?.get(id);
    if (other === configured) return;
    const shared = other && new Set<object>([...other.points, ...other.extensions]);
    for (const point of configured.points) if (!shared?.has(point)) points.push(point);
    for (const extension of configured.extensions) if (!shared?.has(extension)) extensions.push(extension);
  });
  return [points, extensions];
}
