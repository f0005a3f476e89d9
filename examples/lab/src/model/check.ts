import type { z } from "zod";
import { LabError } from "./lab-error.js";

/** In place of zod's own words, which are for programmers. */
function reword(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "unrecognized_keys")
    return `There is no "${issue.keys[0]}" here. An item's own go inside "fields".`;
  if (issue.code === "invalid_type" && issue.input === undefined) return "It is required.";
  if (issue.code === "invalid_type" && issue.expected === "number") return "It must be a number, such as 1.5.";
  if (issue.code !== "too_small" && issue.code !== "too_big") return undefined;
  const limit = issue.code === "too_small" ? `at least ${issue.minimum}` : `at most ${issue.maximum}`;
  return { string: `It must have ${limit} characters.`, number: `It must be ${limit}.` }[issue.origin as string];
}

export function check<S extends z.ZodType>(schema: S, value: unknown): z.output<S> {
  const result = schema.safeParse(value, { error: reword });
  if (result.success) return result.data;
  const issues = result.error.issues.map(({ path, message }) => [path.join("."), message].filter(Boolean).join(": "));
  throw new LabError(400, issues.join(" "));
}
