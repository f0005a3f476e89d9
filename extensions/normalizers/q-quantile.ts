import { type Control, FormatError, type SpotData } from "base-formats";
import { partMeans, shiftCurve } from "./curves.js";
import { shiftToTarget, type TargetOptions } from "./target.js";
import { refuseAssay } from "./values.js";

const usable = (logs: Float64Array): Float64Array => logs.filter((value) => !Number.isNaN(value)).sort();

/** Shifts each assay by a cubic spline through the differences between its quantiles and the target's, in place. */
export function normalizeQQuantiles(data: SpotData, options: TargetOptions = {}, control: Control = {}): void {
  let targetMeans: number[] | undefined;
  shiftToTarget(data, options, control, (logs, target, assay) => {
    targetMeans ??= quantilesOf(usable(target));
    const [own, parts] = [usable(logs), targetMeans.length];
    if (own.length < parts) refuseAssay(data, assay, `has ${own.length} values above 0, and ${parts} are needed.`);
    return shiftCurve(partMeans(own, parts), targetMeans, "cubic");
  });
}

function quantilesOf(target: Float64Array): number[] {
  const parts = Math.max(10, Math.min(100, Math.floor(target.length / 10)));
  if (target.length >= parts) return partMeans(target, parts);
  throw new FormatError(`The target has ${target.length} values above 0, and ${parts} are needed.`);
}
