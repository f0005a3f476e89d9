import { z } from "zod";
import { MortiseError } from "../../errors/errors.js";
import type { ParameterValue } from "../../store/settings.js";

/** `{ $env: "NAME" }` is for a secret, and null for `merge`. */
export type ParameterInput = ParameterValue | null | readonly ParameterInput[] | ParameterInputs;

export interface ParameterInputs {
  readonly [name: string]: ParameterInput;
}

/** For the command, which cannot ask a class what is secret. */
export class KnownSecret {
  readonly value: string;

  constructor(value: string) {
    this.value = value;
  }
}

const MOST_DEPTH = 32;

function isInput(value: unknown, depth: number): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (typeof value !== "object") return typeof value === "string" || typeof value === "boolean";
  if (value === null || value instanceof KnownSecret) return true;
  const isPlain = Array.isArray(value) || z.core.util.isPlainObject(value);
  return isPlain && depth < MOST_DEPTH && Object.values(value).every((part) => isInput(part, depth + 1));
}

export function checkInputs(given: unknown, merges: boolean): asserts given is ParameterInputs {
  const isItem = (item: unknown): boolean => item !== null && !Array.isArray(item);
  const fits = (value: unknown): boolean => (Array.isArray(value) ? value.every(isItem) : merges || value !== null);
  if (z.core.util.isPlainObject(given) && isInput(given, 0) && Object.values(given).every(fits)) return;
  throw new MortiseError(
    "INVALID_ARGUMENT",
    "Parameters are an object whose values are text, numbers, booleans, objects, or lists of those. With merge, null removes one.",
  );
}
