import { invalidParameter, type Parameter } from "./parameter.js";

export type Scalar = "string" | "number" | "bigint" | "boolean" | "date";

/** What a parameter's text is converted to. */
export interface ValueType {
  /** Tried in turn. With none, or with "string" among them, the text stays as it is. */
  readonly scalars: readonly Scalar[];
  /** Repeats of the parameter are collected in an array. */
  readonly list?: boolean;
  /** It is an object, written as JSON. */
  readonly json?: boolean;
}

export const TEXT: ValueType = { scalars: [] };

export const EXPECTED: Record<Scalar, string> = {
  string: "text",
  number: "a decimal number such as 12 or 1.5",
  bigint: "a whole number",
  boolean: "one of 1, true, yes, on, 0, false, no, off",
  date: "a date such as 2030-01-31 or 2030-01-31T12:00:00Z",
};

export const READERS: Record<Scalar, (text: string) => unknown> = {
  string: (text) => text,
  number: readNumber,
  bigint: (text) => (/^[+-]?\d+$/.test(text) ? BigInt(text) : undefined),
  boolean: readBoolean,
  date: readDate,
};

export function convert(parameter: Parameter, { scalars, json }: ValueType): unknown {
  const { value } = parameter;
  if (json && typeof value === "string") return readJson(parameter, value);
  if (typeof value !== "string" || scalars.length === 0 || scalars.includes("string")) return value;
  for (const scalar of scalars) {
    const converted = READERS[scalar](value.trim());
    if (converted !== undefined) return converted;
  }
  const expected = scalars.map((scalar) => EXPECTED[scalar]).join(", or ");
  throw invalidParameter(parameter, `is ${JSON.stringify(value.slice(0, 80))}, but must be ${expected}.`);
}

function readJson(parameter: Parameter, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalidParameter(parameter, `is ${JSON.stringify(text.slice(0, 80))}, but must be JSON such as {"size": 1}.`);
  }
}

/** The type that a property declares by its initial value. */
export function typeOfValue(value: unknown): ValueType {
  if (Array.isArray(value)) return { scalars: typeOfValue(value[0]).scalars, list: true };
  if (value instanceof Date) return { scalars: ["date"] };
  const type = typeof value;
  return type === "string" || type === "number" || type === "bigint" || type === "boolean" ? { scalars: [type] } : TEXT;
}

export function readBoolean(text: string): boolean | undefined {
  if (/^(1|true|yes|on)$/i.test(text)) return true;
  return /^(0|false|no|off)$/i.test(text) ? false : undefined;
}

function readNumber(text: string): number | undefined {
  const number = Number(text);
  if (/^[+-]?\d+$/.test(text)) return Number.isSafeInteger(number) ? number : undefined;
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(number) ? number : undefined;
}

function readDate(text: string): Date | undefined {
  const day = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1];
  if (day === undefined || Number.isNaN(Date.parse(text))) return undefined;
  // `Date` rolls 30 February over into March.
  return new Date(day).toISOString().startsWith(day) ? new Date(text) : undefined;
}
