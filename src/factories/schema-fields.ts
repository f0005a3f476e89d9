import type { core } from "zod";
import { type Contract, isZodSchema, type JsonSchema } from "../registry/contract.js";
import { convert, type Scalar, TEXT, typeOfValue, type ValueType } from "./conversion.js";
import type { Parameter } from "./parameter.js";

/** A property that a schema declares. */
export interface Field {
  readonly type: ValueType;
  readonly makeDefault: (() => unknown) | undefined;
  readonly description?: string;
  /** The only values that it takes, if it has such a list. */
  readonly options?: readonly unknown[];
}

export type Fields = ReadonlyMap<string, Field>;

/** A class declares its types by its initial values instead, so it has no fields here. */
export function fieldsOf(contract: Contract): Fields {
  if (typeof contract === "function") return new Map();
  return new Map(isZodSchema(contract) ? zodFields(contract) : jsonFields(contract, contract));
}

/** The name under which a parameter is declared: as typed, else with `on-click` read as `onClick`. */
export function declaredName(name: string, declares: (name: string) => boolean): string | undefined {
  return [name, name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())].find(declares);
}

/** The converted values by name. Of repeats the last wins, unless the field is a list. */
export function collectValues(parameters: readonly Parameter[], fields: Fields): Map<string, unknown> {
  const values = new Map<string, unknown>();
  for (const parameter of parameters) {
    const name = declaredName(parameter.name, (candidate) => fields.has(candidate)) ?? parameter.name;
    const type = fields.get(name)?.type ?? TEXT;
    const value = convert(parameter, type);
    values.set(name, type.list ? ((values.get(name) as unknown[] | undefined) ?? []).concat(value) : value);
  }
  return values;
}

function merge(types: readonly ValueType[]): ValueType {
  return {
    scalars: [...new Set(types.flatMap(({ scalars }) => scalars))],
    list: types.length > 0 && types.every(({ list }) => list),
  };
}

function definitionOf(schema: core.$ZodType): core.$ZodTypes["_zod"]["def"] {
  return (schema as core.$ZodTypes)._zod.def;
}

/** The schema that an optional, a default, a pipe and the like put around their input. */
function zodInner(schema: core.$ZodType): core.$ZodType | undefined {
  const definition = definitionOf(schema);
  if ("innerType" in definition) return definition.innerType;
  if (definition.type === "lazy") return definition.getter();
  return definition.type === "pipe" ? definition.in : undefined;
}

function zodFields(schema: core.$ZodType): [string, Field][] {
  const definition = definitionOf(schema);
  if (definition.type === "object") {
    return Object.entries(definition.shape).map(([name, field]) => [
      name,
      {
        type: zodType(field),
        makeDefault: zodDefault(field),
        description: zodDescription(field),
        options: field._zod.values && [...field._zod.values],
      },
    ]);
  }
  if (definition.type === "intersection") return [...zodFields(definition.left), ...zodFields(definition.right)];
  if (definition.type === "union") return alternatives(definition.options.flatMap(zodFields));
  const inner = zodInner(schema);
  return inner ? zodFields(inner) : [];
}

/** Which alternative of a union is meant is not known, so their types are pooled and their defaults dropped. */
function alternatives(fields: readonly [string, Field][]): [string, Field][] {
  return fields.map(([name]) => {
    const type = merge(fields.filter(([other]) => other === name).map(([, field]) => field.type));
    return [name, { type, makeDefault: undefined }];
  });
}

function zodType(schema: core.$ZodType): ValueType {
  const definition = definitionOf(schema);
  switch (definition.type) {
    case "string":
    case "number":
    case "bigint":
    case "boolean":
    case "date":
      return { scalars: [definition.type] };
    case "array":
      return { scalars: zodType(definition.element).scalars, list: true };
    case "literal":
    case "enum":
      return merge([...(schema._zod.values ?? [])].map(typeOfValue));
    case "union":
      return merge(definition.options.map(zodType));
    default: {
      const inner = zodInner(schema);
      return inner ? zodType(inner) : TEXT;
    }
  }
}

function zodDefault(schema: core.$ZodType): (() => unknown) | undefined {
  const definition = definitionOf(schema);
  if (definition.type === "default" || definition.type === "prefault") return () => definition.defaultValue;
  const inner = zodInner(schema);
  return inner && zodDefault(inner);
}

function zodDescription(schema: core.$ZodType): string | undefined {
  const inner = zodInner(schema);
  return (schema as { description?: string }).description ?? (inner && zodDescription(inner));
}

function dereference(schema: JsonSchema, root: JsonSchema): JsonSchema {
  if (typeof schema.$ref !== "string" || !schema.$ref.startsWith("#/")) return schema;
  const steps = schema.$ref.slice(2).split("/");
  const target = steps.reduce<JsonSchema | undefined>((node, step) => node?.[step] as JsonSchema | undefined, root);
  return { ...target, ...schema };
}

function branches(schema: JsonSchema, ...keywords: string[]): JsonSchema[] {
  return keywords.flatMap((keyword) => (schema[keyword] as JsonSchema[] | undefined) ?? []);
}

function jsonFields(given: JsonSchema, root: JsonSchema): [string, Field][] {
  const schema = dereference(given, root);
  const own = Object.entries((schema.properties ?? {}) as Record<string, JsonSchema>).map(
    ([name, field]): [string, Field] => {
      const {
        default: fallback,
        description,
        enum: options,
      } = dereference(field, root) as { default?: unknown; description?: string; enum?: unknown[] };
      const makeDefault = fallback === undefined ? undefined : (): unknown => structuredClone(fallback);
      return [name, { type: jsonType(field, root), makeDefault, description, options }];
    },
  );
  return [
    ...alternatives(branches(schema, "anyOf", "oneOf").flatMap((branch) => jsonFields(branch, root))),
    ...branches(schema, "allOf").flatMap((branch) => jsonFields(branch, root)),
    ...own,
  ];
}

const JSON_SCALARS: Record<string, Scalar> = {
  string: "string",
  number: "number",
  integer: "number",
  boolean: "boolean",
};

function jsonType(given: JsonSchema, root: JsonSchema, inList = false): ValueType {
  const schema = dereference(given, root);
  const names = [schema.type ?? []].flat() as string[];
  if (names.includes("array") && !inList) {
    return { scalars: jsonType((schema.items ?? {}) as JsonSchema, root, true).scalars, list: true };
  }
  if (names.length > 0) return { scalars: names.flatMap((name) => JSON_SCALARS[name] ?? []) };
  const values = "const" in schema ? [schema.const] : ((schema.enum as unknown[] | undefined) ?? []);
  const options = branches(schema, "anyOf", "oneOf", "allOf").map((branch) => jsonType(branch, root, inList));
  return merge([...values.map(typeOfValue), ...options]);
}
