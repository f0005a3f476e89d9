import { dereference, hasKeywords, type JsonSchema } from "../registry/json-schema.js";
import { type Scalar, TEXT, typeOfValue, type ValueType } from "./conversion.js";
import { ANY_NAME, allOf, anyOf, type Field, mergeTypes, NO_SHAPE, type Shape } from "./field.js";

const SCALARS: Record<string, Scalar> = { string: "string", number: "number", integer: "number", boolean: "boolean" };

/** `within` are the schemas that led here, since one may refer to itself. */
export function jsonShape(given: unknown, root: JsonSchema, within: readonly unknown[] = []): Shape {
  if (within.includes(given)) return NO_SHAPE;
  const schema = dereference(given, root);
  const shapes = (...keywords: string[]): Shape[] =>
    branches(schema, keywords).map((branch) => jsonShape(branch, root, [...within, given]));
  const fields = (keyword: string): [string, Field][] =>
    Object.entries(schema[keyword] ?? {}).map(([name, field]) => [name, jsonField(field, root)]);
  const others = fields("patternProperties").map(([pattern, field]) => [new RegExp(pattern, "u"), field] as const);
  if (hasKeywords(schema.additionalProperties)) others.push([ANY_NAME, jsonField(schema.additionalProperties, root)]);
  const alternatives = anyOf(shapes("anyOf", "oneOf", "then", "else"));
  return allOf([alternatives, ...shapes("allOf"), { named: fields("properties"), others }]);
}

function branches(schema: JsonSchema, keywords: readonly string[]): unknown[] {
  return keywords.flatMap((keyword) => schema[keyword] ?? []);
}

function jsonField(given: unknown, root: JsonSchema): Field {
  const schema = dereference(given, root);
  const { default: fallback, description, enum: options } = schema;
  const isOpen = ["patternProperties", "anyOf", "oneOf", "allOf"].some((key) => key in schema);
  const isClosed =
    schema.properties && !isOpen && !hasKeywords(schema.additionalProperties) && schema.format !== "password";
  return {
    type: jsonType(given, root, []),
    makeDefault: fallback === undefined ? undefined : (): unknown => structuredClone(fallback),
    description: description as string | undefined,
    options: options as unknown[] | undefined,
    hasSecret: () => hasSecret(given, root),
    nested: isClosed ? () => jsonShape(given, root) : undefined,
  };
}

function hasSecret(given: unknown, root: JsonSchema): boolean {
  const seen = new Set([given]);
  for (const part of seen) {
    const schema = typeof Object(part).$ref === "string" ? dereference(part, root) : Object(part);
    if (schema.format === "password") return true;
    for (const one of Object.values(schema)) if (typeof one === "object" && one !== null) seen.add(one);
  }
  return false;
}

function jsonType(given: unknown, root: JsonSchema, within: readonly unknown[]): ValueType {
  if (within.includes(given)) return TEXT;
  const schema = dereference(given, root);
  const types = (...keywords: string[]): ValueType[] =>
    branches(schema, keywords)
      .filter((branch) => dereference(branch, root).type !== "null")
      .map((branch) => jsonType(branch, root, [...within, given]));
  const names = [schema.type ?? []].flat() as string[];
  if (names.includes("array")) return { ...mergeTypes(types("items")), list: true };
  const scalars = names.flatMap((name) => SCALARS[name] ?? []);
  if (names.length > 0) return { scalars, json: scalars.length === 0 && names.includes("object") };
  const values = "const" in schema ? [schema.const] : ((schema.enum as unknown[] | undefined) ?? []);
  const narrowed = types("allOf").filter((type) => type.scalars.length > 0 || type.list || type.json);
  return mergeTypes([...values.map(typeOfValue), ...types("anyOf", "oneOf"), ...narrowed]);
}
