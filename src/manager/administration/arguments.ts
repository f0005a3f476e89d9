import { resolve } from "node:path";
import { inspect } from "node:util";
import type { ZodType } from "zod";
import { checkOptions } from "../../errors/check-options.js";
import { MortiseError } from "../../errors/errors.js";

export function checkText(value: unknown, what: string): asserts value is string {
  if (typeof value === "string" && value !== "" && !value.includes("\0")) return;
  throw new MortiseError("INVALID_ARGUMENT", `Give ${what} as text, not ${inspect(value, { depth: 0 })}.`);
}

export function absolutePath(path: unknown): string {
  if (path !== "") checkText(path, "the path");
  return resolve(path as string);
}

/** A number counts as no options, because `ids.map(host.disable)` passes one. */
export function checkedOptions<T extends object>(given: T | undefined, schemas: Record<keyof T, ZodType>): Partial<T> {
  if (given === undefined || typeof given === "number") return {};
  if (typeof given !== "object" || given === null || Array.isArray(given))
    throw new MortiseError("INVALID_ARGUMENT", `Give the options as an object, not ${inspect(given, { depth: 0 })}.`);
  checkOptions(given, schemas);
  return given;
}

/** For a method that once took only an id: a `Set`'s `forEach` passes that twice. */
export function unlessEcho<T>(options: T | undefined, id: string): T | undefined {
  return options === null || options === id ? undefined : options;
}
