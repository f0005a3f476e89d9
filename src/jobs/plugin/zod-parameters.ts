import { type ZodObject, type ZodPipe, type ZodType, z } from "zod";
import { fieldsOf } from "../../factories/schema-fields.js";
import { dereference, type JsonSchema } from "../../registry/json-schema.js";
import type { OptionValue, ParameterType, PluginParameter, SectionHeader } from "./parameter.js";

/** The part of JSON Schema, with our own keywords, that a form can show. */
interface Node {
  readonly type?: string | string[];
  readonly properties?: Record<string, Node>;
  readonly required?: string[];
  readonly parameterType?: ParameterType;
  readonly itemType?: string;
  readonly title?: string;
  readonly section?: string;
  readonly description?: string;
  readonly default?: unknown;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly maxLength?: number;
  readonly maxItems?: number;
  readonly enum?: OptionValue[];
  readonly const?: OptionValue;
  readonly items?: Node;
  readonly anyOf?: Node[];
}

const TYPES: Record<string, ParameterType> = {
  string: "string",
  integer: "integer",
  number: "float",
  boolean: "boolean",
};

/** The fields of an object, or of a `z.preprocess` of one. Any other schema has no form. */
export function shapeOf(schema: ZodType): object | undefined {
  const { shape, in: before, out } = schema as Partial<Pick<ZodObject, "shape"> & Pick<ZodPipe, "in" | "out">>;
  return before?._zod.def.type === "transform" ? shapeOf(out as ZodType) : shape;
}

/** The form for a zod object. `.meta({ title, section })` on a field gives it a label, or starts a section. */
export function parametersOfSchema(schema: ZodObject): (PluginParameter | SectionHeader)[] {
  const root = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }): void {
      if (zodSchema._zod.def.type === "date") jsonSchema.parameterType = "date";
    },
  });
  const { properties = {}, required = [] } = flatten(root, root);
  const fields = fieldsOf(schema);
  return Object.entries(properties).flatMap(([name, property]) => {
    const node = flatten(property, root);
    const format = fields.get(name)?.hasSecret?.() ? { format: "password" as const } : undefined;
    const parameter = { ...parameterOf(name, node, required.includes(name), root), ...format };
    return node.section === undefined ? parameter : [{ section: node.section }, parameter];
  });
}

function parameterOf(name: string, outer: Node, required: boolean, root: JsonSchema): PluginParameter {
  const multiple = outer.type === "array";
  const node = multiple ? flatten(outer.items, root) : outer;
  const bound = (value: number | undefined): number | undefined =>
    value !== undefined && Math.abs(value) < Number.MAX_SAFE_INTEGER ? value : undefined;
  return {
    name,
    type: node.parameterType ?? TYPES[String(node.type)] ?? "json",
    label: outer.title,
    description: outer.description,
    required,
    default: outer.default,
    multiple: multiple ? (outer.maxItems ?? true) : undefined,
    min: bound(node.minimum),
    max: bound(node.maximum),
    maxLength: node.maxLength,
    options: node.enum ?? (node.const === undefined ? undefined : [node.const]),
    itemType: node.itemType,
  };
}

/** A nullable field is its one other branch, and a union of literals is a list of options. */
function flatten(given: unknown, root: JsonSchema): Node {
  const node: Node = dereference(given, root);
  if (Array.isArray(node.type)) return { ...node, type: node.type.filter((type) => type !== "null").join() };
  const branches = (node.anyOf ?? [])
    .map((branch): Node => dereference(branch, root))
    .filter(({ type }) => type !== "null");
  const [first] = branches;
  if (branches.length === 1) return { ...first, ...node };
  if (!first || branches.some((branch) => branch.const === undefined || branch.type !== first.type)) return node;
  return { ...node, type: first.type, enum: branches.map((branch) => branch.const as OptionValue) };
}
