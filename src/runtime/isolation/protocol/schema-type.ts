import type { ZodType, z } from "zod";
import type { CrossingType, Original } from "../../../registry/isolated.js";
import { listOf } from "./wire.js";

interface Issue {
  readonly path: readonly (string | number)[];
  readonly message: string;
}

type Verdict = { readonly data: unknown } | { readonly issues: readonly Issue[] };

/** Running the other side's regular expression could hang this one. */
const PATTERNS: readonly string[] = ["pattern", "patternProperties", "format"];

/**
 * A zod schema crosses as its outline, which serves for forms and for converting text. Only the original ever parses.
 * `marker` is set on the stand-in.
 */
export function schemaType(zod: () => typeof z, marker?: symbol): CrossingType<ZodType, string> {
  const outlines = new WeakMap<ZodType, string>();
  return {
    name: "Schema",
    matches: (value) => "_zod" in value && "safeParse" in value,
    methods: {
      parse: (schema, value) => verdictOf(schema.safeParse(value)),
      parseAsync: async (schema, value) => verdictOf(await schema.safeParseAsync(value)),
    },
    pack(schema): string {
      if (!outlines.has(schema)) outlines.set(schema, outlineOf(schema, zod()));
      return outlines.get(schema) as string;
    },
    unpack(outline, _, original): ZodType {
      const schema = standIn(fromOutline(outline, zod()), original);
      return marker ? Object.defineProperty(schema, marker, { value: true }) : schema;
    },
  };
}

function verdictOf(result: z.ZodSafeParseResult<unknown>): Verdict {
  if (result.success) return { data: result.data };
  const plain = (key: PropertyKey): string | number => (typeof key === "number" ? key : String(key));
  return { issues: result.error.issues.map(({ path, message }) => ({ path: path.map(plain), message })) };
}

function outlineOf(schema: ZodType, zod: typeof z): string {
  try {
    const override: z.core.ToJSONSchemaParams["override"] = ({ zodSchema, jsonSchema }) => {
      if (zodSchema._zod.def.type === "date") jsonSchema.parameterType = "date";
      if (jsonSchema.format === "password") jsonSchema.parameterFormat = "password";
    };
    return JSON.stringify(zod.toJSONSchema(schema, { io: "input", unrepresentable: "any", override }));
  } catch {
    return "{}";
  }
}

function fromOutline(outline: string, zod: typeof z): ZodType {
  try {
    // A field that has such a name is an object with a type.
    const isKeyword = (key: string, value: unknown): boolean =>
      PATTERNS.includes(key) && (typeof value === "string" || Array.isArray(value) || key === "patternProperties");
    return zod.fromJSONSchema(JSON.parse(outline, (key, value) => (isKeyword(key, value) ? undefined : value)));
  } catch {
    return zod.unknown();
  }
}

/** Every way of parsing, also as a part of another schema, goes through `run`. */
function standIn(schema: ZodType, original: Original): ZodType {
  schema._zod.run = (payload, context) => {
    const finish = (verdict: unknown): typeof payload => {
      const { data, issues = [] } = verdict as { data?: unknown; issues?: Issue[] };
      for (const { path, message } of listOf<Issue>(issues))
        payload.issues.push({
          code: "custom",
          input: payload.value,
          path: [...listOf<string>(path)],
          message: String(message),
        });
      if (issues.length === 0) payload.value = data;
      return payload;
    };
    return context.async
      ? original.callAsync("parseAsync", payload.value).then(finish)
      : finish(original.call("parse", payload.value));
  };
  return schema;
}
