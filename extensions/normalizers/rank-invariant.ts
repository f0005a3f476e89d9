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
function invariantSet(xs: Float64Array, ys: Float64Array, sorter: Sorter): [Float64Array, Float64Array] {
  const enough = Math.max(FEWEST, xs.length / 10);
  let kept: [Float64Array, Float64Array] = [xs, ys];
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const [own, wanted] = kept;
    const share = Math.max(NARROWEST, WIDEST * NARROWING ** round);
    const [a, b] = [sorter.doubledRanks(own), sorter.doubledRanks(wanted)];
    const isClose = (_: number, row: number): boolean =>
      Math.abs((a[row] as number) - (b[row] as number)) / 2 <= Math.max(1, share * own.length);
    const next = own.filter(isClose);
    if (next.length < enough || (share === NARROWEST && next.length === own.length)) break;
    kept = [next, wanted.filter(isClose)];
  }
  return kept;
}
