import type { Control, SpotData } from "base-formats";
import { partMeans, shiftCurve } from "./curves.js";
import { Sorter } from "./sorter.js";
import { shiftToTarget, type TargetOptions } from "./target.js";
import { refuseAssay } from "./values.js";

const FEWEST = 10;
/** How far apart a reporter's two ranks may be, as a share of those still kept. */
const WIDEST = 0.3;
const NARROWEST = 0.01;
const NARROWING = 0.8;
const MOST_ROUNDS = 40;

/** Shifts each assay by a monotone curve through the reporters that rank alike in it and in the target, in place. */
export function normalizeRankInvariant(data: SpotData, options: TargetOptions = {}, control: Control = {}): void {
  const sorter = new Sorter(data.reporters.positions.length);
  shiftToTarget(data, options, control, (logs, target, assay) => {
    const inBoth = (_: number, row: number): boolean => !Number.isNaN((logs[row] as number) + (target[row] as number));
    const shared = [logs.filter(inBoth), target.filter(inBoth)] as const;
    if (shared[0].length < FEWEST)
      refuseAssay(data, assay, `shares ${shared[0].length} values above 0 with the target, and ${FEWEST} are needed.`);
    const [own, wanted] = invariantSet(...shared, sorter);
    const parts = Math.max(FEWEST, Math.min(200, Math.floor(own.length / 10)));
    // Sorting each side by itself is what makes the curve monotone.
    return shiftCurve(partMeans(own.sort(), parts), partMeans(wanted.sort(), parts), "linear");
  });
}

/**
 * Changed reporters push the ranks of the others aside, so a narrow test at once would lose those too. It begins wide,
 * and narrows as the ranks are taken again among what is left.
 */
function invariantSet(own: Float64Array, wanted: Float64Array, sorter: Sorter): [Float64Array, Float64Array] {
  const enough = Math.max(FEWEST, own.length / 10);
  const gaps = new Float64Array(own.length);
  let kept = own.length;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    sorter.forEachRank(own.subarray(0, kept), (row, _rank, doubled) => {
      gaps[row] = doubled / 2;
    });
    sorter.forEachRank(wanted.subarray(0, kept), (row, _rank, doubled) => {
      gaps[row] = Math.abs((gaps[row] as number) - doubled / 2);
    });
    const share = Math.max(NARROWEST, WIDEST * NARROWING ** round);
    const widest = Math.max(1, share * kept);
    const close = gaps.subarray(0, kept).reduce((sum, gap) => sum + Number(gap <= widest), 0);
    if (close < enough || (share === NARROWEST && close === kept)) break;
    for (let row = 0, to = 0; row < kept; row++) {
      if ((gaps[row] as number) > widest) continue;
      own[to] = own[row] as number;
      wanted[to++] = wanted[row] as number;
    }
    kept = close;
  }
  return [own.subarray(0, kept), wanted.subarray(0, kept)];
}
