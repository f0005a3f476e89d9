import { messageOf } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import { MASK } from "../../errors/redact.js";
import { EXPECTED, READERS } from "../../factories/conversion.js";
import { optionsOf, type ParameterType, type PluginParameter } from "./parameter.js";
import type { Values } from "./plugin.js";

/** What is wrong with an answer. With no `parameter`, it is about the step as a whole. */
export interface AnswerError {
  readonly parameter?: string;
  readonly message: string;
}

export type ResolveFile = (kind: "file" | "path", name: string) => Promise<string>;

interface Reader {
  readonly expected: string;
  /** Undefined if the value is not of this type. */
  read(value: unknown): unknown;
}

const fromText =
  (read: (text: string) => unknown, accepts: (value: unknown) => boolean) =>
  (given: unknown): unknown => {
    const value = typeof given === "string" ? read(given.trim()) : given;
    return accepts(value) ? value : undefined;
  };

const text: Reader = {
  expected: "text",
  read: (value) => (typeof value === "string" || typeof value === "number" ? String(value) : undefined),
};

const TYPE_READERS: Record<ParameterType, Reader> = {
  string: text,
  file: text,
  path: text,
  item: text,
  integer: { expected: "a whole number", read: fromText(READERS.number, Number.isSafeInteger) },
  float: { expected: EXPECTED.number, read: fromText(READERS.number, Number.isFinite) },
  boolean: { expected: EXPECTED.boolean, read: fromText(READERS.boolean, (value) => typeof value === "boolean") },
  date: {
    expected: EXPECTED.date,
    read: fromText(READERS.date, (value) => value instanceof Date && !Number.isNaN(value.getTime())),
  },
  json: {
    expected: "JSON",
    read(value: unknown): unknown {
      try {
        return typeof value === "string" ? JSON.parse(value) : value;
      } catch {
        return value;
      }
    },
  },
};

/** Converts and checks one step's answers, which may be text from a form or a command line. */
export async function readAnswers(
  parameters: readonly PluginParameter[],
  answers: Values,
  resolveFile: ResolveFile,
): Promise<{ values: Values; errors: AnswerError[] }> {
  const values = new Map<string, unknown>();
  const errors: AnswerError[] = [];
  for (const parameter of parameters) {
    const { name } = parameter;
    try {
      const value = await readAnswer(parameter, Object.hasOwn(answers, name) ? answers[name] : undefined, resolveFile);
      if (value !== undefined) values.set(name, value);
    } catch (error) {
      errors.push({ parameter: name, message: messageOf(error) });
    }
  }
  return { values: Object.fromEntries(values), errors };
}

export function unknownAnswers(answers: Values, names: readonly string[]): AnswerError[] {
  return Object.keys(answers)
    .filter((name) => !names.includes(name))
    .map((name) => ({
      message: `There is no parameter "${name}".${didYouMean(name, names) || ` It takes ${names.join(", ") || "none"}.`}`,
    }));
}

async function readAnswer(parameter: PluginParameter, given: unknown, resolveFile: ResolveFile): Promise<unknown> {
  const { type, multiple, required } = parameter;
  const isEmpty = (value: unknown): boolean =>
    value === undefined || value === null || (value === "" && (type !== "string" || required === true));
  const answer = isEmpty(given) ? parameter.default : given;
  const items = Array.isArray(answer) && (multiple || type !== "json") ? answer : [answer];
  const present = items.filter((item) => !isEmpty(item));
  if (present.length === 0) {
    if (required) throw new Error("It is required.");
    return multiple && Array.isArray(answer) ? [] : undefined;
  }
  const most = multiple === true ? Number.POSITIVE_INFINITY : multiple || 1;
  if (present.length > most)
    throw new Error(`It takes ${most === 1 ? "one value" : `at most ${most} values`}, and got ${present.length}.`);
  const values: unknown[] = [];
  for (const item of present) {
    const value = readOne(parameter, item);
    values.push(type === "file" || type === "path" ? await resolveFile(type, value as string) : value);
  }
  return multiple ? values : values[0];
}

function readOne(parameter: PluginParameter, given: unknown): unknown {
  const { type, min, max, maxLength } = parameter;
  const { read, expected } = TYPE_READERS[type];
  const value = read(given);
  const refuse = (wanted: string): never => {
    throw new Error(`It is ${parameter.format ? MASK : JSON.stringify(given)?.slice(0, 80)}, but must be ${wanted}.`);
  };
  if (value === undefined) refuse(expected);
  const options = optionsOf(parameter);
  if (options && !options.some((option) => String(read(option.value)) === String(value))) {
    const some = options.slice(0, 12).map((option) => option.value);
    refuse(`one of ${some.join(", ") || "its options, of which there are none"}${options.length > 12 ? ", …" : ""}`);
  }
  if (min !== undefined && Number(value) < Number(type === "date" ? new Date(min) : min)) refuse(`at least ${min}`);
  if (max !== undefined && Number(value) > Number(type === "date" ? new Date(max) : max)) refuse(`at most ${max}`);
  if (maxLength !== undefined && [...String(value)].length > maxLength) refuse(`at most ${maxLength} characters long`);
  return value;
}
