import { type Control, FormatError, quote, reporterIds, type SpotData } from "base-formats";

const BASES = { NONE: 0, LOG2: 2, LOG10: 10 };

/** What is normalized, unlogged: the intensity, or with two channels their ratio. It is the data's own array, or `scratch`. */
export function valuesOf({ intensities, transform }: SpotData, assay: number, scratch: Float64Array): Float64Array {
  const [first, second] = intensities[assay] as [Float64Array, Float64Array | undefined];
  const base = BASES[transform];
  if (!base && !second) return first;
  for (let row = 0; row < first.length; row++) {
    const [value, other] = [first[row] as number, second?.[row] ?? 0];
    scratch[row] = base ? base ** (value - other) : value / other;
  }
  return scratch;
}

export function scratchFor({ reporters }: SpotData): Float64Array {
  return new Float64Array(reporters.positions.length);
}

/** Multiplies each value by a factor above 0. Two channels share it, so their product stays as it was. */
export function scale({ intensities, transform }: SpotData, assay: number, factorAt: (row: number) => number): void {
  const [first, second] = intensities[assay] as [Float64Array, Float64Array | undefined];
  const logBase = Math.log(BASES[transform]);
  for (let row = 0; row < first.length; row++) {
    const factor = second ? Math.sqrt(factorAt(row)) : factorAt(row);
    const shift = transform === "NONE" ? undefined : Math.log(factor) / logBase;
    first[row] = shift === undefined ? (first[row] as number) * factor : (first[row] as number) + shift;
    if (second) second[row] = shift === undefined ? (second[row] as number) / factor : (second[row] as number) - shift;
  }
}

export function forEachAssay({ assays }: SpotData, control: Control, visit: (assay: number) => void): void {
  for (const assay of assays.keys()) {
    control.signal?.throwIfAborted();
    control.onProgress?.(assay / assays.length);
    visit(assay);
  }
}

export function refuseAssay({ assays }: SpotData, assay: number, reason: string): never {
  throw new FormatError(`The assay ${quote(assays[assay]?.name ?? "")} ${reason}`);
}

export function nameRow({ reporters }: SpotData, row: number): string {
  return `the reporter ${quote(reporterIds(reporters)[row] ?? "")} (row ${row + 1} of the data)`;
}
