export type Curve = (x: number) => number;

/** The means of `parts` runs of sorted values, as equal in length as can be. */
export function partMeans(sorted: Float64Array, parts: number): number[] {
  return Array.from({ length: parts }, (_, part) => {
    const run = sorted.subarray(
      Math.floor((part * sorted.length) / parts),
      Math.floor(((part + 1) * sorted.length) / parts),
    );
    return run.reduce((sum, value) => sum + value, 0) / run.length;
  });
}

/** How far to move a value, so that `from` lands on `to`. Both ascend. Beyond their ends, the shift is constant. */
export function shiftCurve(from: readonly number[], to: readonly number[], kind: "linear" | "cubic"): Curve {
  const { xs, ys } = knotsOf(from, to);
  const last = xs.length - 1;
  const bends = kind === "cubic" ? secondDerivatives(xs, ys) : xs.map(() => 0);
  const at = (values: readonly number[], index: number): number => values[index] as number;
  return (x) => {
    if (x <= at(xs, 0)) return at(ys, 0);
    if (x >= at(xs, last)) return at(ys, last);
    let [low, high] = [0, last];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (at(xs, middle) <= x) low = middle;
      else high = middle;
    }
    const width = at(xs, high) - at(xs, low);
    const b = (x - at(xs, low)) / width;
    const a = 1 - b;
    const bend = (a * a * a - a) * at(bends, low) + (b * b * b - b) * at(bends, high);
    return a * at(ys, low) + b * at(ys, high) + (bend * width * width) / 6;
  };
}

/** Where many values are tied, several points have one x. They become one knot, at their mean shift. */
function knotsOf(from: readonly number[], to: readonly number[]): { xs: number[]; ys: number[] } {
  const knots: { x: number; shifts: number[] }[] = [];
  for (const [index, x] of from.entries()) {
    if (!(x - (knots.at(-1)?.x ?? Number.NaN) < 1e-9)) knots.push({ x, shifts: [] });
    knots.at(-1)?.shifts.push((to[index] as number) - x);
  }
  return {
    xs: knots.map(({ x }) => x),
    ys: knots.map(({ shifts }) => shifts.reduce((sum, shift) => sum + shift) / shifts.length),
  };
}

/** Of the natural cubic spline, by solving its tridiagonal system. */
function secondDerivatives(xs: readonly number[], ys: readonly number[]): number[] {
  const width = (index: number): number => (xs[index + 1] as number) - (xs[index] as number);
  const slope = (index: number): number => ((ys[index + 1] as number) - (ys[index] as number)) / width(index);
  const [upper, bends] = [xs.map(() => 0), xs.map(() => 0)];
  for (let index = 1; index < xs.length - 1; index++) {
    const pivot = 2 * (width(index - 1) + width(index)) - width(index - 1) * (upper[index - 1] as number);
    upper[index] = width(index) / pivot;
    bends[index] = (6 * (slope(index) - slope(index - 1)) - width(index - 1) * (bends[index - 1] as number)) / pivot;
  }
  for (let index = xs.length - 2; index > 0; index--)
    (bends[index] as number) -= (upper[index] as number) * (bends[index + 1] as number);
  return bends;
}
