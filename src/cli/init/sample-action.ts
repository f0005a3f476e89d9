import { type ZodType, z } from "zod";
import { asZod4 } from "../../factories/zod-3.js";
import { type Contract, isZodSchema } from "../../registry/contract.js";

const STUB = '() => {\n  throw new Error("Write this.");\n}';
/** It compiles, and the contract refuses it by name. */
const UNKNOWN = "undefined as never /* Fill this in. */";
const VALUES: readonly unknown[] = [
  ...["Text", "text", "a@example.com", "https://example.com/", "2000-01-01", "2000-01-01T00:00:00Z"],
  ...[1, 0, 100, false, null, [], {}],
];
const MOST_DEPTH = 5;

/** TypeScript for the least action that meets a contract. */
export function sampleAction(given: Contract): string {
  const contract = asZod4(given);
  if (isZodSchema(contract)) return sampleOf(contract, 0);
  return typeof contract === "function" ? UNKNOWN : sampleOf(z.fromJSONSchema(contract as never), 0);
}

function sampleOf(schema: ZodType, depth: number): string {
  const definition = (schema as z.core.$ZodType as z.core.$ZodTypes)._zod.def;
  const inner = (part: z.core.$ZodType): string => sampleOf(part as ZodType, depth + 1);
  if (depth > MOST_DEPTH) return UNKNOWN;
  if (definition.type === "object") {
    const required = Object.entries(definition.shape).filter(([, field]) => !accepts(field as ZodType, undefined));
    const lines = required.map(
      ([name, field]) => `${/^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name)}: ${inner(field)},`,
    );
    return lines.length > 0 ? `{\n${lines.join("\n").replace(/^/gm, "  ")}\n}` : "{}";
  }
  if (definition.type === "union" && definition.options[0]) return inner(definition.options[0]);
  const fitting = [...(schema._zod.values ?? []), ...VALUES].filter((value) => accepts(schema, value));
  if (fitting.length > 0) return JSON.stringify(fitting[0]);
  if (definition.type === "array") return `[${inner(definition.element)}]`;
  if (accepts(schema, new Date())) return "new Date()";
  return accepts(schema, () => {}) ? STUB : UNKNOWN;
}

function accepts(schema: ZodType, value: unknown): boolean {
  try {
    return schema.safeParse(value).success;
  } catch {
    return false;
  }
}
