import { type Control, count, FormatError, type SpotData } from "base-formats";
import { forEachAssay, refuseAssay, scale, scratchFor, valuesOf } from "./values.js";

export interface AverageOptions {
  readonly average?: "geometric" | "arithmetic";
  /** Unlogged. Default: the average of all spots. */
  readonly reference?: number;
}

/** Scales each assay by reference / its average, in place. */
export function normalizeByAverage(data: SpotData, options: AverageOptions = {}, control: Control = {}): void {
  const geometric = options.average !== "arithmetic";
  const meanOf = (sum: number, used: number): number => (geometric ? Math.exp(sum / used) : sum / used);
  const scratch = scratchFor(data);
  const averages: number[] = [];
  let [total, spots, ignored] = [0, 0, 0];
  forEachAssay(data, control, (assay) => {
    let [sum, used] = [0, 0];
    for (const value of valuesOf(data, assay, scratch)) {
      const term = geometric ? Math.log(value) : value;
      if (Number.isFinite(term)) [sum, used] = [sum + term, used + 1];
      else if (!Number.isNaN(value)) ignored++;
    }
    if (used === 0) refuseAssay(data, assay, "has no values to take an average of.");
    if (!(meanOf(sum, used) > 0)) refuseAssay(data, assay, "has an average of zero or less, so it cannot be scaled.");
    averages.push(meanOf(sum, used));
    [total, spots] = [total + sum, spots + used];
  });
  const reference = options.reference ?? meanOf(total, spots);
  if (!Number.isFinite(reference)) throw new FormatError("The values are too large to take an average of.");
  if (ignored > 0) {
    const kind = geometric ? "zero, negative or infinite" : "infinite";
    control.onNote?.(`The averages leave out ${count(ignored, `${kind} value`)}, which were scaled like the others.`);
  }
  for (const [assay, average] of averages.entries()) scale(data, assay, () => reference / average);
}
