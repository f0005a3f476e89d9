import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  normalizeByAverage,
  normalizeQQuantiles,
  normalizeQuantiles,
  normalizeRankInvariant,
} from "../../extensions/normalizers/index.js";
import { numbersOf, spotData } from "../support/spots.js";

function after(normalize, assays, options = {}, transform = "NONE") {
  const data = spotData(assays, transform);
  normalize(data, options);
  return numbersOf(data);
}

const near = (value) =>
  Array.isArray(value) ? value.map(near) : Number.isNaN(value) ? value : expect.closeTo(value, 9);

/** Seeded, and close to normal. */
function noise(count, seed) {
  const uniform = fc.sample(fc.noBias(fc.integer({ min: 0, max: 1e9 })), { seed, numRuns: 6 * count });
  return Array.from(
    { length: count },
    (_, n) => (uniform.slice(6 * n, 6 * n + 6).reduce((a, b) => a + b) / 1e9 - 3) * Math.SQRT2,
  );
}

describe("average", () => {
  test("scales each assay to the average of all spots, or to a reference, and leaves gaps", () => {
    const assays = [
      [1, 4, Number.NaN],
      [8, 8, 8],
    ];
    const arithmetic = after(normalizeByAverage, assays, { average: "arithmetic" });
    expect(arithmetic).toEqual(near([[[2.32, 9.28, Number.NaN]], [[5.8, 5.8, 5.8]]]));
    expect(after(normalizeByAverage, assays, { reference: 10 })).toEqual(near([[[5, 20, Number.NaN]], [[10, 10, 10]]]));
  });

  test("says which values a geometric average leaves out, and refuses an assay that has none", () => {
    const [data, notes] = [spotData([[2, 0, -1]]), []];
    normalizeByAverage(data, { reference: 4 }, { onNote: (note) => notes.push(note) });
    expect([numbersOf(data), notes]).toEqual([near([[[4, 0, -2]]]), [expect.stringContaining("leave out 2")]]);
    expect(() => after(normalizeByAverage, [[1], [0]])).toThrow('"B" has no values');
  });
});

describe("quantile", () => {
  test("agrees with a plain rendering of the method, ties and close values included", () => {
    const value = fc.oneof(
      fc.integer({ min: -3, max: 3 }),
      fc.double({ min: -1e3, max: 1e3, noNaN: true }),
      fc.nat(99).map((n) => -1 - n * 1e-12),
    );
    const matrix = fc
      .integer({ min: 1, max: 80 })
      .chain((rows) => fc.array(fc.array(value, { minLength: rows, maxLength: rows }), { minLength: 1, maxLength: 4 }));
    const property = fc.property(matrix, (assays) => {
      const sorted = assays.map((assay) => assay.toSorted((a, b) => a - b));
      const mean = (rank) => sorted.reduce((sum, assay) => sum + assay[rank], 0) / assays.length;
      const expected = assays.map((assay, n) => [
        assay.map((one) => {
          const rank = (sorted[n].indexOf(one) + sorted[n].lastIndexOf(one)) / 2;
          return (mean(Math.floor(rank)) + mean(Math.ceil(rank))) / 2;
        }),
      ]);
      expect(after(normalizeQuantiles, assays, { average: "arithmetic" })).toEqual(near(expected));
    });
    fc.assert(property, { seed: 6, numRuns: 100 });
  });

  test("names the first value that it cannot use", () => {
    expect(() =>
      after(normalizeQuantiles, [
        [1, 2],
        [3, Number.NaN],
      ]),
    ).toThrow('"B" has no value for the reporter "r2"');
    expect(() => after(normalizeQuantiles, [[1, 0]])).toThrow(/has 0 for the reporter "r2".*arithmetic/);
  });
});

describe.each([normalizeByAverage, normalizeQuantiles, normalizeQQuantiles, normalizeRankInvariant])(
  "%o",
  (normalize) => {
    const column = (seed) => noise(200, seed).map((value) => 2 ** (8 + seed / 4 + value));

    test("gives logged output for logged input", () => {
      const assays = [column(1), column(2)];
      const expected = after(normalize, assays).map(([values]) => [values.map(Math.log10)]);
      expect(
        after(
          normalize,
          assays.map((values) => values.map(Math.log10)),
          {},
          "LOG10",
        ),
      ).toEqual(near(expected));
    });

    if (normalize === normalizeQQuantiles || normalize === normalizeRankInvariant) return;
    test("normalizes the ratio of two channels, and keeps their product", () => {
      const assays = [
        [column(1), column(2)],
        [column(3), column(7)],
      ];
      const combine = (all, operate) => all.map(([a, b]) => [a.map((value, row) => operate(value, b[row]))]);
      const [ratio, logProduct] = [(a, b) => a / b, (a, b) => Math.log(a * b)];
      const result = after(normalize, assays);
      expect(combine(result, ratio)).toEqual(near(after(normalize, combine(assays, ratio))));
      expect(combine(result, logProduct)).toEqual(near(combine(assays, logProduct)));
    });
  },
);

describe("a known monotone distortion", () => {
  const truth = noise(5000, 1).map((value) => 9 + 1.5 * value);
  const distort = (log) => 0.8 * log + 3 + 0.03 * (log - 9) ** 2;
  /** The median and the 95th percentile of how far the second assay ends up from `real`, in log2. */
  function error(normalize, real) {
    const [, [result]] = after(normalize, [truth, real.map(distort)], { target: ["A"] }, "LOG2");
    const errors = result.map((value, row) => Math.abs(value - real[row])).sort((a, b) => a - b);
    return [errors[2500], errors[4750]];
  }

  test.each([normalizeQQuantiles, normalizeRankInvariant])("is undone by %o", (normalize) => {
    expect(error(() => {}, truth)[0]).toBeGreaterThan(1);
    expect(error(normalize, truth)[1]).toBeLessThan(0.01);
  });

  test.each([
    ["up", () => 2],
    ["down", () => -2],
    ["either way", (row) => (row % 2 ? 2 : -2)],
  ])("is undone by rank invariant when 20%% of the reporters truly went %s, which misleads qQuantile", (_, change) => {
    const jitter = noise(5000, 2);
    const real = truth.map((value, row) => value + 0.1 * jitter[row] + (row % 5 === 0 ? change(row) : 0));
    const [median, high] = error(normalizeRankInvariant, real);
    expect([median < 0.04, high < 0.2], `${median} ${high}`).toEqual([true, true]);
    expect(error(normalizeQQuantiles, real)[0]).toBeGreaterThan(3 * median);
  });
});

test.each([normalizeQQuantiles, normalizeRankInvariant])(
  "%o leaves values with no logarithm, and needs enough others",
  (normalize) => {
    const values = Array.from({ length: 12 }, (_, row) => row + 1);
    const [, [result]] = after(
      normalize,
      [
        [...values, 0, 0],
        [...values.map((value) => 2 * value), -1, Number.NaN],
      ],
      { target: ["A"] },
    );
    expect(result).toEqual(near([...values, -1, Number.NaN]));
    expect(() => after(normalize, [values, values.map((value) => value - 6)], { target: ["A"] })).toThrow(
      /"B" .* 6 values above 0.* 10 are needed/,
    );
    expect(() => after(normalize, [values], { target: ["Z"] })).toThrow('There is no assay "Z"');
  },
);
