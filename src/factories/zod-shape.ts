import type { core, ZodType } from "zod";
import { TEXT, typeOfValue, type ValueType } from "./conversion.js";
import { ANY_NAME, allOf, anyOf, type Field, mergeTypes, NO_SHAPE, type Shape } from "./field.js";

type Schema = core.$ZodType;

export function zodShape(schema: Schema): Shape {
  const definition = definitionOf(schema);
  switch (definition.type) {
    case "object": {
      const { shape, catchall } = definition;
      const isOpen = catchall && !["never", "unknown"].includes(definitionOf(catchall).type);
      return {
        named: Object.entries(shape).map(([name, field]) => [name, zodField(field)]),
        others: isOpen ? [[ANY_NAME, zodField(catchall)]] : [],
      };
    }
    case "record": {
      const field = zodField(definition.valueType);
      const names = definition.keyType._zod.values;
      if (!names) return { named: [], others: [[ANY_NAME, field]] };
      return { named: Array.from(names, (name) => [String(name), field]), others: [] };
    }
    case "intersection":
      return allOf([definition.left, definition.right].map(zodShape));
    case "union":
      return anyOf(definition.options.map(zodShape));
    default: {
      const inner = innerOf(schema);
      const shape = inner ? zodShape(inner) : NO_SHAPE;
      return isPreprocess(schema) ? { ...shape, accepts: (value) => accepts(schema, value) } : shape;
    }
  }
}

function definitionOf(schema: Schema): core.$ZodTypes["_zod"]["def"] {
  return (schema as core.$ZodTypes)._zod.def;
}

function isPreprocess(schema: Schema): boolean {
  const definition = definitionOf(schema);
  return definition.type === "pipe" && definitionOf(definition.in).type === "transform";
}

/** The schema that an optional, a default, a pipe and the like put around their input. */
function innerOf(schema: Schema): Schema | undefined {
  const definition = definitionOf(schema);
  if ("innerType" in definition) return definition.innerType;
  if (definition.type === "lazy") return definition.getter();
  if (definition.type !== "pipe") return undefined;
  return isPreprocess(schema) ? definition.out : definition.in;
}

function accepts(schema: Schema, value: unknown): boolean {
  try {
    return (schema as ZodType).safeParse(value).success;
  } catch {
    // A preprocessor that is written for another type.
    return false;
  }
}

function zodField(schema: Schema): Field {
  const [type, before] = [typeOf(schema, true), typeOf(schema, false)];
  const isPreprocessed = JSON.stringify(type) !== JSON.stringify(before);
  return {
    type,
    makeDefault: defaultOf(schema),
    description: descriptionOf(schema),
    options: schema._zod.values && [...schema._zod.values],
    hasSecret: () => hasSecret(schema),
    nested: isClosedObject(schema) ? () => zodShape(schema) : undefined,
    preprocessed: isPreprocessed ? { type: before, accepts: (value) => accepts(schema, value) } : undefined,
  };
}

/** `within` are the schemas that led here, since one may refer to itself. */
function typeOf(schema: Schema, pastPreprocess: boolean, within: readonly Schema[] = []): ValueType {
  // A lazy schema can make a new one at each step.
  if (within.includes(schema) || within.length > 32 || (isPreprocess(schema) && !pastPreprocess)) return TEXT;
  const of = (inner: Schema): ValueType => typeOf(inner, pastPreprocess, [...within, schema]);
  const definition = definitionOf(schema);
  switch (definition.type) {
    case "string":
    case "number":
    case "bigint":
    case "boolean":
    case "date":
      return { scalars: [definition.type] };
    case "object":
    case "record":
      return { scalars: [], json: true };
    case "array":
    case "tuple": {
      if (within.some((outer) => ["array", "tuple"].includes(definitionOf(outer).type))) return TEXT;
      const items = definition.type === "array" ? [definition.element] : definition.items;
      return { ...mergeTypes(items.map(of)), list: true };
    }
    case "literal":
    case "enum":
      return mergeTypes([...(schema._zod.values ?? [])].map(typeOfValue));
    case "union":
      return mergeTypes(definition.options.filter((option) => !isEmpty(option)).map(of));
    default: {
      const inner = innerOf(schema);
      return inner ? of(inner) : TEXT;
    }
  }
}

function isClosedObject(schema: Schema): boolean {
  const [definition, inner] = [definitionOf(schema), innerOf(schema)];
  if (isMarked(schema) || definition.type === "lazy") return false;
  if (inner || definition.type !== "object") return inner !== undefined && isClosedObject(inner);
  return !definition.catchall || definitionOf(definition.catchall).type === "never";
}

function isMarked(schema: Schema): boolean {
  const meta = (schema as Partial<ZodType>).meta?.();
  // The second is how the mark comes from an isolated bundle, whose formats are left out.
  return meta?.format === "password" || meta?.parameterFormat === "password";
}

/** It looks through all that a definition holds, so that no kind of schema can keep one out of sight. */
function hasSecret(root: Schema): boolean {
  const seen = new Set<unknown>([root]);
  for (const part of seen) {
    const schema = Object.hasOwn(part as object, "_zod") ? (part as Schema) : undefined;
    if (schema && isMarked(schema)) return true;
    const definition = schema && definitionOf(schema);
    const inner = definition?.type === "lazy" ? [definition.getter()] : Object.values(definition ?? (part as object));
    // A lazy schema can make a new one at each step.
    for (const one of inner) if (typeof one === "object" && one !== null && seen.size < 10_000) seen.add(one);
  }
  return false;
}

function isEmpty(schema: Schema): boolean {
  return ["null", "undefined"].includes(definitionOf(schema).type);
}

function defaultOf(schema: Schema): (() => unknown) | undefined {
  const definition = definitionOf(schema);
  if (definition.type === "default" || definition.type === "prefault") return () => definition.defaultValue;
  const inner = innerOf(schema);
  return inner && defaultOf(inner);
}

function descriptionOf(schema: Schema): string | undefined {
  const inner = innerOf(schema);
  return (schema as { description?: string }).description ?? (inner && descriptionOf(inner));
}
