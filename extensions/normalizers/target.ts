import { type Control, count, FormatError, quote, type SpotData } from "base-formats";
import type { Curve } from "./curves.js";
import { forEachAssay, scale, scratchFor, valuesOf } from "./values.js";

export interface TargetOptions {
  /** Assay names. Default: all. */
  readonly target?: readonly string[];
}

/**
 * Moves each assay of one channel by the curve that `fit` gives, in natural logarithms. `fit` gets the assay and the
 * target, row by row, with NaN where there is no logarithm.
 */
export function shiftToTarget(
  data: SpotData,
  { target: names = [] }: TargetOptions,
  control: Control,
  fit: (logs: Float64Array, target: Float64Array, assay: number) => Curve,
): void {
  const target = medians(data, names);
  const [scratch, logs] = [scratchFor(data), scratchFor(data)];
  let ignored = 0;
  forEachAssay(data, control, (assay) => {
    const values = valuesOf(data, assay, scratch);
    for (let row = 0; row < values.length; row++) logs[row] = logarithm(values[row] as number);
    const shift = fit(logs, target, assay);
    for (const value of values) if (value <= 0) ignored++;
    scale(data, assay, (row) => (Number.isNaN(logs[row]) ? 1 : Math.exp(shift(logs[row] as number))));
  });
  if (ignored > 0)
    control.onNote?.(`Left unchanged, for having no logarithm: ${count(ignored, "value")} of zero or less.`);
}

function logarithm(value: number): number {
  return value > 0 && Number.isFinite(value) ? Math.log(value) : Number.NaN;
}

function medians(data: SpotData, names: readonly string[]): Float64Array {
  const all = data.assays.map(({ name }) => name);
  const unknown = names.find((name) => !all.includes(name));
  if (unknown !== undefined)
    throw new FormatError(`There is no assay ${quote(unknown)}. There are: ${all.slice(0, 20).map(quote).join(", ")}.`);
  const columns = data.intensities.filter((_, assay) => names.length === 0 || names.includes(all[assay] as string));
  const logBase = { NONE: undefined, LOG2: Math.LN2, LOG10: Math.LN10 }[data.transform];
  const buffer = new Float64Array(columns.length);
  return Float64Array.from(data.reporters.positions, (_, row) => {
    let used = 0;
    for (const [column] of columns) {
      const value = column?.[row] as number;
      buffer[used] = logBase ? value * logBase : logarithm(value);
      if (!Number.isNaN(buffer[used])) used++;
    }
    const sorted = buffer.subarray(0, used).sort();
    return ((sorted[(used - 1) >> 1] as number) + (sorted[used >> 1] as number)) / 2;
  });
}
