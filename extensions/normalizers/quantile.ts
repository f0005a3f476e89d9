import { type Control, channelsOf, partOf, type SpotData } from "base-formats";
import { Sorter } from "./sorter.js";
import { forEachAssay, nameRow, refuseAssay, scale, scratchFor, valuesOf } from "./values.js";

export interface QuantileOptions {
  readonly average?: "geometric" | "arithmetic";
}

/** Replaces the value at each rank with the average across assays, in place. Ties get the value at their mean rank. */
export function normalizeQuantiles(data: SpotData, options: QuantileOptions = {}, control: Control = {}): void {
  const geometric = options.average !== "arithmetic";
  const rows = data.reporters.positions.length;
  const direct = channelsOf(data) === 1 && data.transform === "NONE";
  const sorter = new Sorter(rows);
  const [sums, results, scratch] = [scratchFor(data), scratchFor(data), scratchFor(data)];
  const add = (value: number, rank: number): void => {
    (sums[rank] as number) += geometric ? Math.log(value) : value;
  };
  // Each assay is sorted twice, because keeping its ranks would take half as much memory again as the data.
  forEachAssay(data, partOf(control, 0, 2), (assay) => {
    const values = valuesOf(data, assay, scratch);
    demandUsable(data, assay, values, geometric || !direct);
    sorter.forEachRank(values, (row, rank) => add(values[row] as number, rank));
  });

  const byDoubledRank = Float64Array.from({ length: 2 * rows - 1 }, (_, doubled) => {
    const mean = ((sums[doubled >> 1] as number) + (sums[(doubled + 1) >> 1] as number)) / (2 * data.assays.length);
    return geometric ? Math.exp(mean) : mean;
  });
  forEachAssay(data, partOf(control, 1, 2), (assay) => {
    const values = valuesOf(data, assay, scratch);
    sorter.forEachRank(values, (row, _rank, doubled) => {
      results[row] = byDoubledRank[doubled] as number;
    });
    if (direct) values.set(results);
    else scale(data, assay, (row) => (results[row] as number) / (values[row] as number));
  });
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
