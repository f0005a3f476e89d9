import { z } from "zod";
import { hashSchema } from "./settings.js";
import { type DocumentFormat, mapOf } from "./stored-document.js";

/** A version that processes have died with. */
export interface Crash {
  readonly hash: string;
  /** In a row. */
  readonly deaths: number;
  /** It has yet to run for long enough to be trusted. Otherwise only dying while it is loaded counts. */
  readonly isUpdate: boolean;
  /** What is known of the latest death. */
  readonly cause?: string;
}

export interface Crashes {
  readonly bundles: Map<string, readonly Crash[]>;
}

export const crashSchema = z.object({
  hash: hashSchema,
  deaths: z.int().min(0),
  isUpdate: z.boolean(),
  cause: z.string().optional(),
});

export const CRASHES: DocumentFormat<Crashes> = {
  name: "crashes",
  format: 1,
  schema: z.strictObject({ bundles: mapOf(z.array(crashSchema)) }),
  consequence: "The file is left as it is, and no version is refused for crashes meanwhile. Restore it, or delete it.",
};
