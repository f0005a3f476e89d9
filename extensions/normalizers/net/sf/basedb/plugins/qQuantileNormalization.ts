import { fileParameters } from "base-formats";
import type { z } from "zod";
import { Normalizer, targetParameter } from "../../../../normalizer.js";
import { normalizeQQuantiles } from "../../../../q-quantile.js";

const parameters = fileParameters.extend({ target: targetParameter });

export default class qQuantileNormalization extends Normalizer<z.output<typeof parameters>> {
  static override readonly parameters = parameters;
  protected readonly mostChannels = 1;
  protected readonly normalize = normalizeQQuantiles;
}
