import type { ValueType } from "./conversion.js";

/** A property that a schema declares. */
export interface Field {
  readonly type: ValueType;
  readonly makeDefault: (() => unknown) | undefined;
  readonly description?: string;
  /** The only values that it takes, if it has such a list. */
  readonly options?: readonly unknown[];
  /** Whether any part of it is marked `format: "password"`. */
  hasSecret?(): boolean;
  /** Set if it is an object that names all its properties. */
  readonly nested?: () => Shape;
  /** Set if a `z.preprocess` stands before the type. Its function may be written for the text, or for the type. */
  readonly preprocessed?: { readonly type: ValueType; accepts(value: unknown): boolean };
}

/** What a schema says of an object's properties. */
export interface Shape {
  readonly named: readonly (readonly [name: string, field: Field])[];
  /** For the names that it does not list, as a record does. The first that fits a name applies. */
  readonly others: readonly (readonly [pattern: RegExp, field: Field])[];
  /** Set if a `z.preprocess` stands before the whole object. */
  readonly accepts?: (value: unknown) => boolean;
}

export const NO_SHAPE: Shape = { named: [], others: [] };
export const ANY_NAME = /^/;

export function mergeTypes(types: readonly ValueType[]): ValueType {
  const all = (test: (type: ValueType) => boolean | undefined): boolean => types.length > 0 && types.every(test);
  return {
    scalars: [...new Set(types.flatMap(({ scalars }) => scalars))],
    list: all(({ list }) => list),
    json: all(({ json }) => json),
  };
}

/** Where two have a property, the later says what it is, unless it only narrows the earlier and names no type. */
export function allOf(shapes: readonly Shape[]): Shape {
  const named = new Map<string, Field>();
  for (const [name, field] of shapes.flatMap((shape) => shape.named)) {
    const earlier = named.get(name);
    const isTyped = field.type.scalars.length > 0 || field.type.list || field.type.json;
    const type = earlier && !isTyped ? earlier.type : field.type;
    const pooled = earlier && { hasSecret: anySecret([earlier, field]), nested: undefined };
    named.set(name, { ...field, ...pooled, type, makeDefault: field.makeDefault ?? earlier?.makeDefault });
  }
  return { named: [...named], others: shapes.flatMap(({ others }) => others) };
}

/** Which alternative is meant is not known, so their types are pooled and their defaults dropped. */
export function anyOf(shapes: readonly Shape[]): Shape {
  const fields = shapes.flatMap(({ named }) => named);
  const named = fields.map(([name]): [string, Field] => {
    const all = fields.filter(([other]) => other === name).map(([, field]) => field);
    return [name, { type: mergeTypes(all.map(({ type }) => type)), makeDefault: undefined, hasSecret: anySecret(all) }];
  });
  return { named, others: [] };
}

function anySecret(fields: readonly Field[]): () => boolean {
  return () => fields.some((field) => field.hasSecret?.());
}
