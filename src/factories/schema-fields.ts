import { type Contract, isZodSchema } from "../registry/contract.js";
import { convert, TEXT, type ValueType } from "./conversion.js";
import { type Field, NO_SHAPE, type Shape } from "./field.js";
import { jsonShape } from "./json-shape.js";
import type { Parameter } from "./parameter.js";
import { zodShape } from "./zod-shape.js";

/** The properties that a schema names, with the rest of what it says of them. */
export type Fields = ReadonlyMap<string, Field> & Partial<Omit<Shape, "named">>;

/** A class declares its types by its initial values instead, so it has no fields here. */
export function fieldsOf(contract: Contract): Fields {
  const { named, ...rest } =
    typeof contract === "function"
      ? NO_SHAPE
      : isZodSchema(contract)
        ? zodShape(contract)
        : jsonShape(contract, contract);
  return Object.assign(new Map(named), rest);
}

/** The name under which a parameter is declared: as typed, else with `on-click` read as `onClick`. */
export function declaredName(name: string, declares: (name: string) => boolean): string | undefined {
  return [name, name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())].find(declares);
}

/**
 * The converted values by name. Of repeats the last wins, unless the field is a list. A `z.preprocess` gets the text if
 * it makes something valid of that, and otherwise the text converted to the type behind it.
 */
export function collectValues(parameters: readonly Parameter[], fields: Fields): Map<string, unknown> {
  if (fields.accepts) {
    const texts = new Map(parameters.map(({ name, value }) => [name, value]));
    if (fields.accepts(Object.fromEntries(texts))) return texts;
  }
  const repeats = new Map<string, Parameter[]>();
  for (const parameter of parameters) {
    const name = declaredName(parameter.name, (candidate) => fields.has(candidate)) ?? parameter.name;
    if (!repeats.get(name)?.push(parameter)) repeats.set(name, [parameter]);
  }
  const values = new Map<string, unknown>();
  for (const [name, given] of repeats) {
    const field = fields.get(name) ?? fields.others?.find(([pattern]) => pattern.test(name))?.[1];
    values.set(
      name,
      field?.preprocessed ? forPreprocessor(given, field.type, field.preprocessed) : read(given, field?.type),
    );
  }
  return values;
}

function read(given: readonly Parameter[], type = TEXT): unknown {
  const values = given.map((parameter) => convert(parameter, type));
  return type.list ? values.flat() : values.at(-1);
}

function forPreprocessor(
  given: readonly Parameter[],
  type: ValueType,
  { type: before, accepts }: NonNullable<Field["preprocessed"]>,
): unknown {
  // Repeats are offered as a list first, so that none is lost.
  const candidates = type.list && given.length > 1 ? [{ ...before, list: true }, type, before] : [before];
  for (const candidate of candidates) {
    try {
      const value = read(given, candidate);
      if (accepts(value)) return value;
    } catch {
      // The last conversion says what is wrong.
    }
  }
  return read(given, type);
}
