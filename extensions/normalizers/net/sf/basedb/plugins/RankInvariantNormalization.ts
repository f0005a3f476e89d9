import { fileParameters } from "base-formats";
import type { z } from "zod";
import { Normalizer, targetParameter } from "../../../../normalizer.js";
import { normalizeRankInvariant } from "../../../../rank-invariant.js";

const parameters = fileParameters.extend({ target: targetParameter });

export default class RankInvariantNormalization extends Normalizer<z.output<typeof parameters>> {
  static override readonly parameters = parameters;
  protected readonly mostChannels = 1;
  protected readonly normalize = normalizeRankInvariant;
}
