import { fileParameters } from "base-formats";
import { z } from "zod";
import { normalizeByAverage } from "../../../../average.js";
import { averageParameter, Normalizer } from "../../../../normalizer.js";

const parameters = fileParameters.extend({
  average: averageParameter,
  reference: z
    .number()
    .positive()
    .optional()
    .meta({ title: "Reference", description: "The average that each assay gets. Default: that of all spots" }),
});

export default class AverageNormalization extends Normalizer<z.output<typeof parameters>> {
  static override readonly parameters = parameters;
  protected readonly mostChannels = 2;
  protected readonly normalize = normalizeByAverage;
}
