export { type AverageOptions, normalizeByAverage } from "./average.js";
export { normalizeQQuantiles } from "./q-quantile.js";
export { normalizeQuantiles, type QuantileOptions } from "./quantile.js";
export { normalizeRankInvariant } from "./rank-invariant.js";
export type { TargetOptions } from "./target.js";
