import { type ZodType, z } from "zod";
import type { ErrorCode } from "../errors/codes.js";
import type { Problem } from "../errors/errors.js";
import { hashSchema, overridesSchema, type Settings } from "./settings.js";
import { type DocumentFormat, mapOf } from "./stored-document.js";

/** A version that has run. */
export interface GoodCopy {
  readonly hash: string;
  readonly version?: string;
  readonly file: string;
  /** Its extensions that were not tried, because they were disabled. */
  readonly untried: readonly string[];
}

/** What is remembered of one bundle across restarts. */
export interface BundleHistory {
  /** Where it last was. */
  readonly file: string;
  readonly active: boolean;
  /** The latest first. */
  readonly copies: readonly GoodCopy[];
  /** The overrides that it last ran with. */
  readonly parameters: Settings["parameters"];
  /** Content that was tried and failed. */
  readonly refused: readonly { readonly hash: string; readonly problems: readonly Problem[] }[];
  /** What it would extend, kept while it cannot run, for the sake of fail-closed points. */
  readonly claims: readonly { readonly id: string; readonly pointId: string }[];
}

export interface History {
  readonly bundles: Map<string, BundleHistory>;
}

/** The running version and two before it. */
export const KEPT_COPIES = 3;

const problemSchema = z.object({
  // A newer host that shares the store may know more codes.
  code: z.string().catch("LOAD_FAILED") as ZodType<ErrorCode>,
  message: z.string(),
  severity: z.enum(["error", "warning"]),
  file: z.string().optional(),
  entry: z.string().optional(),
  line: z.number().optional(),
});

export const goodCopySchema: ZodType<GoodCopy> = z.object({
  hash: hashSchema,
  version: z.string().optional(),
  file: z.string(),
  untried: z.array(z.string()),
});

export const HISTORY: DocumentFormat<History> = {
  name: "history",
  format: 1,
  schema: z.strictObject({
    bundles: mapOf(
      z.object({
        file: z.string(),
        active: z.boolean(),
        copies: z.array(goodCopySchema),
        parameters: mapOf(overridesSchema),
        refused: z.array(z.object({ hash: hashSchema, problems: z.array(problemSchema) })),
        claims: z.array(z.object({ id: z.string(), pointId: z.string() })),
      }),
    ),
  }),
  consequence:
    "The file and all copies are left as they are, and no last good version is recorded meanwhile. Restore it, or delete it to start afresh.",
};
