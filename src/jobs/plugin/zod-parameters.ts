import { type ZodObject, z } from "zod";
import type { OptionValue, ParameterType, PluginParameter, SectionHeader } from "./parameter.js";

/** The part of JSON Schema, with our own keywords, that a form can show. */
interface Node {
  readonly type?: string;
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

/** The form for a zod object. `.meta({ title, section })` on a field gives it a label, or starts a section. */
export function parametersOfSchema(schema: ZodObject): (PluginParameter | SectionHeader)[] {
  const { properties = {}, required = [] } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }): void {
      if (zodSchema._zod.def.type === "date") jsonSchema.parameterType = "date";
    },
  });
  return Object.entries(properties as Record<string, Node>).flatMap(([name, node]) => {
    const parameter = parameterOf(name, flatten(node), required.includes(name));
    return node.section === undefined ? parameter : [{ section: node.section }, parameter];
  });
}

function parameterOf(name: string, outer: Node, required: boolean): PluginParameter {
  const multiple = outer.type === "array";
  const node = multiple ? flatten(outer.items ?? {}) : outer;
  const bound = (value: number | undefined): number | undefined =>
    value !== undefined && Math.abs(value) < Number.MAX_SAFE_INTEGER ? value : undefined;
  return {
    name,
    type: node.parameterType ?? TYPES[node.type ?? ""] ?? "json",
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
function flatten(node: Node): Node {
  const branches = node.anyOf?.filter(({ type }) => type !== "null") ?? [];
  const [first] = branches;
  if (branches.length === 1) return { ...first, ...node };
  if (!first || branches.some((branch) => branch.const === undefined || branch.type !== first.type)) return node;
  return { ...node, type: first.type, enum: branches.map((branch) => branch.const as OptionValue) };
}
