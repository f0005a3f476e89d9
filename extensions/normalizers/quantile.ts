import { type Control, channelsOf, type SpotData } from "base-formats";
import { Sorter } from "./sorter.js";
import { forEachAssay, nameRow, refuseAssay, scale, valuesOf } from "./values.js";

export interface QuantileOptions {
  readonly average?: "geometric" | "arithmetic";
}

/** Replaces the value at each rank with the average across assays, in place. Ties get the value at their mean rank. */
export function normalizeQuantiles(data: SpotData, options: QuantileOptions = {}, control: Control = {}): void {
  const geometric = options.average !== "arithmetic";
  const rows = data.reporters.positions.length;
  const direct = channelsOf(data) === 1 && data.transform === "NONE";
  const sorter = new Sorter(rows);
  const sums = new Float64Array(rows);
  const ranks: Uint32Array[] = [];
  const add = (value: number, rank: number): void => {
    (sums[rank] as number) += geometric ? Math.log(value) : value;
  };
  forEachAssay(data, control, (assay) => {
    const values = valuesOf(data, assay);
    demandUsable(data, assay, values, geometric || !direct);
    ranks.push(sorter.doubledRanks(values, add));
  });

  const byDoubledRank = Float64Array.from({ length: 2 * rows - 1 }, (_, doubled) => {
    const mean = ((sums[doubled >> 1] as number) + (sums[(doubled + 1) >> 1] as number)) / (2 * ranks.length);
    return geometric ? Math.exp(mean) : mean;
  });
  for (const [assay, own] of ranks.entries()) {
    const values = valuesOf(data, assay);
    if (direct) for (let row = 0; row < rows; row++) values[row] = byDoubledRank[own[row] as number] as number;
    else scale(data, assay, (row) => (byDoubledRank[own[row] as number] as number) / (values[row] as number));
  }
}

function demandUsable(data: SpotData, assay: number, values: Float64Array, positive: boolean): void {
  for (let row = 0; row < values.length; row++) {
    const value = values[row] as number;
    if (Number.isFinite(value) && (value > 0 || !positive)) continue;
    if (data.intensities[assay]?.some((channel) => Number.isNaN(channel[row])))
      refuseAssay(data, assay, `has no value for ${nameRow(data, row)}. Quantile normalization needs them all.`);
    const mend =
      channelsOf(data) === 1
        ? "A geometric average needs values above 0; an arithmetic one does not."
        : "Ratios must be finite and above 0.";
    refuseAssay(data, assay, `has ${value} for ${nameRow(data, row)}. ${mend}`);
  }
}
