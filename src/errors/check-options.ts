import { type ZodType, z } from "zod";
import { MortiseError } from "./errors.js";
import { refuseUnknownOptions } from "./unknown-options.js";
import { describeViolations, zodViolations } from "./violations.js";

export const method = z.custom((value) => typeof value === "function", "expected a function");

export function checkOptions(options: object, schemas: Readonly<Record<string, ZodType>>): void {
  refuseUnknownOptions(options, Object.keys(schemas));
  for (const [name, value] of Object.entries(options)) {
    const issues = value === undefined ? undefined : schemas[name]?.safeParse(value).error?.issues;
    if (issues)
      throw new MortiseError(
        "INVALID_ARGUMENT",
        `The option "${name}" is wrong (${describeViolations(zodViolations(issues))}).`,
      );
  }
}
