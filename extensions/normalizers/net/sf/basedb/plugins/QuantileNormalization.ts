import { fileParameters } from "base-formats";
import type { z } from "zod";
import { averageParameter, Normalizer } from "../../../../normalizer.js";
import { normalizeQuantiles } from "../../../../quantile.js";

const parameters = fileParameters.extend({ average: averageParameter });

export default class QuantileNormalization extends Normalizer<z.output<typeof parameters>> {
  static override readonly parameters = parameters;
  protected readonly mostChannels = 2;
  protected readonly normalize = normalizeQuantiles;
}
