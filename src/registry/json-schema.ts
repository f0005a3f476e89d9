import { didYouMean } from "../errors/nearest-name.js";

/** A JSON Schema (draft-07). */
export type JsonSchema = { readonly [keyword: string]: unknown };

const words = (text: string): readonly string[] => text.split(/\s+/);
/** Their value is a schema, or a list of them. */
const HOLD_SCHEMAS = words(
  "items additionalItems contains additionalProperties propertyNames if then else allOf anyOf oneOf not",
);
const HOLD_SCHEMAS_BY_NAME = words("properties patternProperties dependencies definitions $defs");
const CHECKING = [
  ...HOLD_SCHEMAS,
  ...HOLD_SCHEMAS_BY_NAME,
  ...words(`$ref type nullable enum const required minimum maximum exclusiveMinimum exclusiveMaximum multipleOf
    minLength maxLength pattern minItems maxItems uniqueItems minProperties maxProperties default`),
];
const DESCRIBING = words("$id $schema $comment title description examples format readOnly writeOnly contentSchema");
const OF_LATER_DRAFTS = words(`prefixItems unevaluatedItems unevaluatedProperties dependentRequired dependentSchemas
  minContains maxContains $dynamicRef $recursiveRef`);

/** `true` and `false` are schemas too, but have no keywords. */
export function hasKeywords(schema: unknown): schema is JsonSchema {
  return typeof schema === "object" && schema !== null && !Array.isArray(schema);
}

/** The schema and all that are written inside it. */
export function* subschemas(schema: unknown): Generator<JsonSchema> {
  if (!hasKeywords(schema)) return;
  yield schema;
  for (const keyword of HOLD_SCHEMAS) for (const inner of [schema[keyword]].flat()) yield* subschemas(inner);
  for (const keyword of HOLD_SCHEMAS_BY_NAME)
    for (const inner of Object.values(schema[keyword] ?? {})) yield* subschemas(inner);
}

/** Draft-07 ignores a keyword that it does not know. This throws for one that was evidently meant to check something. */
export function refuseIdleKeywords(root: JsonSchema): void {
  for (const schema of subschemas(root)) {
    for (const [keyword, value] of Object.entries(schema)) {
      if (keyword.startsWith("x-") || CHECKING.includes(keyword) || DESCRIBING.includes(keyword)) continue;
      const fix = fixFor(keyword, value);
      if (fix) throw new Error(`it has no keyword "${keyword}".${fix} Begin a keyword of your own with "x-"`);
    }
  }
}

function fixFor(keyword: string, value: unknown): string {
  if (OF_LATER_DRAFTS.includes(keyword)) return " That belongs to a later draft.";
  const isSchema =
    typeof value === "function" || (hasKeywords(value) && ["type", "$ref", "enum"].some((key) => key in value));
  return didYouMean(keyword, CHECKING) || (isSchema ? ' Put a property in "properties", or use z.object().' : "");
}

/** The schema with the keywords of all that its `$ref` leads to. Its own go first. */
export function dereference(given: unknown, root: JsonSchema): JsonSchema {
  const chain = new Set<JsonSchema>();
  for (let schema = given; hasKeywords(schema) && !chain.has(schema); schema = targetOf(schema.$ref, root))
    chain.add(schema);
  return Object.assign({}, ...[...chain].reverse());
}

function targetOf(reference: unknown, root: JsonSchema): unknown {
  if (typeof reference !== "string") return undefined;
  const named = (id: string): JsonSchema | undefined =>
    [...subschemas(root)].find(({ $id }) => typeof $id === "string" && `/${$id.replace(/#$/, "")}`.endsWith(`/${id}`));
  const [address = "", fragment = ""] = reference.split("#");
  if (fragment && !fragment.startsWith("/")) return named(`#${fragment}`);
  const steps = fragment.split("/").slice(1);
  return steps.reduce<unknown>(
    (node, step) => Object(node)[decodeURIComponent(step).replaceAll("~1", "/").replaceAll("~0", "~")],
    address ? named(address) : root,
  );
}
