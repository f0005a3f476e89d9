import { type Contract, isZodSchema } from "../registry/contract.js";
import { type Scalar, TEXT, type ValueType } from "./conversion.js";
import { DeclaredActionFactory } from "./declared-action-factory.js";
import type { Field } from "./field.js";
import type { Constructor } from "./instantiate.js";
import { ParameterSetter } from "./reflection.js";
import { declaredName, type Fields, fieldsOf } from "./schema-fields.js";
import { asZod4 } from "./zod-3.js";

/** One parameter that a factory takes, for building a form. */
export interface ParameterDescription {
  readonly name: string;
  readonly type: Scalar;
  /** It can be repeated. */
  readonly list: boolean;
  readonly description?: string;
  readonly options?: readonly string[];
  readonly default?: string;
  /** Set if its whole value is a secret. */
  readonly format?: "password";
  /** Set if it takes an object. */
  readonly isObject?: true;
  /** That object's properties, if it names them all. */
  readonly fields?: readonly ParameterDescription[];
}

const MOST_NESTING = 6;

/** `declared` are the names in the manifest, repeats included. They come first, spelt as they are there. */
export function describeParameters(
  factory: object,
  contract: Contract | undefined,
  declared: readonly string[],
): ParameterDescription[] {
  const setter = (): Fields => {
    const own = new ParameterSetter(factory);
    return new Map(
      own.names.map((name): [string, Field] => [name, { type: own.typeOf(name), makeDefault: undefined }]),
    );
  };
  return describe(declaredBy(factory.constructor, contract) ?? setter(), declared, 0);
}

/** As much as a class says with no instance. Undefined if it has no schema. */
export function describeClass(
  type: unknown,
  contract: Contract | undefined,
  declared: readonly string[],
): ParameterDescription[] | undefined {
  const fields = typeof type === "function" ? declaredBy(type, contract) : undefined;
  return fields && describe(fields, declared, 0);
}

/** For what has come from an isolated bundle, and is to be walked. */
export function isDescription(given: unknown, depth = 0): boolean {
  const isSound = ({ name, fields }: Partial<ParameterDescription>): boolean =>
    typeof name === "string" && (fields === undefined || isDescription(fields, depth + 1));
  return depth <= MOST_NESTING && Array.isArray(given) && given.every((one) => isSound(Object(one)));
}

function describe(fields: Fields, declared: readonly string[], depth: number): ParameterDescription[] {
  const spelt = new Map(declared.map((name) => [declaredName(name, (other) => fields.has(other)) ?? name, name]));
  return [...new Set([...spelt.keys(), ...fields.keys()])].map((key) => {
    const name = spelt.get(key) ?? key;
    const field = fields.get(key) ?? fields.others?.find(([pattern]) => pattern.test(key))?.[1];
    const { type = TEXT, description, options, makeDefault, nested } = field ?? {};
    const inner = depth < MOST_NESTING ? nested?.() : undefined;
    const isSecret = !inner && field?.hasSecret?.() === true;
    const fallback = isSecret || inner ? undefined : makeDefault?.();
    return {
      name,
      type: scalarOf(type),
      list: type.list === true || declared.indexOf(name) !== declared.lastIndexOf(name),
      description,
      options: options?.filter((option) => option !== undefined && option !== null).map(String),
      default: fallback === undefined ? undefined : String(fallback),
      ...(isSecret && { format: "password" as const }),
      ...(type.json && { isObject: true as const }),
      ...(inner && { fields: describe(new Map(inner.named), [], depth + 1) }),
    };
  });
}

function scalarOf({ scalars }: ValueType): Scalar {
  return scalars.length === 1 ? (scalars[0] as Scalar) : "string";
}

function declaredBy(type: object, contract: Contract | undefined): Fields | undefined {
  const parameters = asZod4((type as Constructor).parameters);
  if (isZodSchema(parameters)) return fieldsOf(parameters);
  if (!((type as Constructor).prototype instanceof DeclaredActionFactory)) return undefined;
  return contract ? fieldsOf(contract) : new Map();
}
