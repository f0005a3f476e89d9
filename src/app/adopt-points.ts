import type { ExtensionsManager } from "../index.js";
import type { ExtensionPoint } from "../registry/point.js";
import { itemPoints, itemTypeOf, standardPoint } from "../web/points.js";
import { ON_SAVE, onSavePoint } from "./on-save.js";

/** For the tools that stand in for a host: registers each standard point that a file extends and nothing declares. */
export function adoptStandardPoints({ files, registry }: ExtensionsManager): void {
  const manifests = files.flatMap(({ manifest }) => manifest ?? []);
  const declared = new Set(manifests.flatMap(({ points }) => points.map(({ id }) => id)));
  const extended = new Set(
    manifests.flatMap(({ extensions }) => extensions.flatMap(({ targets }) => targets.map(({ pointId }) => pointId))),
  );
  const wanted = [...extended].flatMap((id): readonly ExtensionPoint[] | ExtensionPoint => {
    if (id.startsWith(ON_SAVE)) return onSavePoint(id.slice(ON_SAVE.length));
    const itemType = itemTypeOf(id);
    return itemType === undefined ? (standardPoint(id) ?? []) : itemPoints(itemType);
  });
  const addPoints = [...new Set(wanted)].filter(({ id }) => !declared.has(id) && !registry.getExtensionPoint(id));
  if (addPoints.length > 0) registry.update({ addPoints });
}
