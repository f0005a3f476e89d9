import { type ZodType, z } from "zod";
import type * as zod3 from "zod/v3";
import { MortiseError } from "../errors/errors.js";
import { STANDS_IN } from "../registry/contract.js";

type Old = zod3.ZodTypeAny;

const PARSING = ["parse", "parseAsync", "safeParse", "safeParseAsync"] as const;

const standIns = new WeakMap<Old, ZodType>();

/**
 * For a schema of zod 3, one of zod 4 that has its fields, types and defaults, to convert text and draw forms by. Only
 * the author's own schema ever parses. Any other value is left as it is.
 */
export function asZod4(value: unknown): unknown {
  return isZod3(value) ? standIn(value) : value;
}

function isZod3(value: unknown): value is Old {
  const { _def, _zod, safeParse } = Object(value);
  return _zod === undefined && typeof _def?.typeName === "string" && typeof safeParse === "function";
}

function standIn(old: Old): ZodType {
  let schema = standIns.get(old);
  if (!schema) {
    schema = Object.defineProperties(described(old), {
      [STANDS_IN]: { value: true },
      ...Object.fromEntries(PARSING.map((name) => [name, { value: (value: unknown) => old[name](value) }])),
    });
    standIns.set(old, schema);
  }
  return schema;
}

function described(old: Old): ZodType {
  if (!isZod3(old)) {
    throw new MortiseError(
      "INVALID_CONTRACT",
      'A schema of zod 3 has a field of zod 4, such as fileParameter(), and cannot check it. Ask for "zod": "^4" in the bundle\'s package.json, and run npm install.',
    );
  }
  const schema = outline(old as zod3.ZodFirstPartySchemaTypes);
  return old.description === undefined ? schema : schema.describe(old.description);
}

function outline(old: zod3.ZodFirstPartySchemaTypes): ZodType {
  const definition = (old as Old)._def;
  switch (`${old._def.typeName}` as const) {
    case "ZodString": {
      const { maxLength } = old as zod3.ZodString;
      return maxLength === null ? z.string() : z.string().max(maxLength);
    }
    case "ZodNumber":
      return numberLike(old as zod3.ZodNumber);
    case "ZodBigInt":
      return z.bigint();
    case "ZodBoolean":
      return z.boolean();
    case "ZodDate":
      return z.date();
    case "ZodNull":
      return z.null();
    case "ZodUndefined":
      return z.undefined();
    case "ZodNever":
      return z.never();
    case "ZodLiteral":
      return z.literal(definition.value);
    case "ZodEnum":
    case "ZodNativeEnum":
      return z.enum(definition.values);
    case "ZodObject": {
      const fields = Object.entries<Old>(definition.shape()).map(([name, field]) => [name, standIn(field)]);
      const object = z.object(Object.fromEntries(fields));
      return definition.catchall._def.typeName === "ZodNever" ? object : object.catchall(standIn(definition.catchall));
    }
    case "ZodRecord":
      return z.record(standIn(definition.keyType) as z.ZodString, standIn(definition.valueType));
    case "ZodArray": {
      const list = z.array(standIn(definition.type));
      return definition.maxLength ? list.max(definition.maxLength.value) : list;
    }
    case "ZodTuple":
      return z.tuple(definition.items.map(standIn));
    case "ZodUnion":
    case "ZodDiscriminatedUnion":
      return z.union(Array.from<Old>(definition.options.values()).map(standIn));
    case "ZodIntersection":
      return z.intersection(standIn(definition.left), standIn(definition.right));
    case "ZodOptional":
    case "ZodCatch":
      return standIn(definition.innerType).optional();
    case "ZodNullable":
      return standIn(definition.innerType).nullable();
    case "ZodDefault":
      return standIn(definition.innerType).default(definition.defaultValue);
    case "ZodLazy":
      return z.lazy(() => standIn(definition.getter()));
    case "ZodReadonly":
      return described(definition.innerType);
    case "ZodBranded":
      return described(definition.type);
    case "ZodPipeline":
      return described(definition.in);
    case "ZodEffects": {
      const inner = described(definition.schema);
      return definition.effect.type === "preprocess" ? z.preprocess((value) => value, inner) : inner;
    }
    default:
      return z.unknown();
  }
}

function numberLike({ isInt, _def: { checks } }: zod3.ZodNumber): ZodType {
  let schema = isInt ? z.number().int() : z.number();
  for (const check of checks) {
    if (check.kind === "min") schema = check.inclusive ? schema.gte(check.value) : schema.gt(check.value);
    if (check.kind === "max") schema = check.inclusive ? schema.lte(check.value) : schema.lt(check.value);
  }
  return schema;
}
