import { type ZodType, z } from "zod";
import { checkArgument, isIterable, isRecord } from "./check-arguments.js";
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

const list = z.custom(isIterable, "expected a list");
const named = z.custom(
  (value) => !value || isRecord(value) || (Array.isArray(value) && value.length === 0),
  "expected an object",
);

/** For `withWeb` and its kind. Their spreading would hide a wrong kind of these from createHost, which checks the rest. */
export function checkHostOptions(options: unknown, callee: string): void {
  checkArgument(isRecord(options) || typeof options === "number", callee, "the options of createHost", options);
  const { points, classes, shared, processors } = options as Record<string, unknown>;
  checkOptions(
    { points, classes, shared, processors: processors ?? undefined },
    { points: list, classes: named, shared: named, processors: list },
  );
}
