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
}

/** `declared` are the names in the manifest, repeats included. They come first, spelt as they are there. */
export function describeParameters(
  factory: object,
  contract: Contract | undefined,
  declared: readonly string[],
): ParameterDescription[] {
  const fields = takenBy(factory, contract);
  const spelt = new Map(declared.map((name) => [declaredName(name, (other) => fields.has(other)) ?? name, name]));
  return [...new Set([...spelt.keys(), ...fields.keys()])].map((key) => {
    const name = spelt.get(key) ?? key;
    const { type = TEXT, description, options, makeDefault } = fields.get(key) ?? {};
    const fallback = makeDefault?.();
    return {
      name,
      type: scalarOf(type),
      list: type.list === true || declared.indexOf(name) !== declared.lastIndexOf(name),
      description,
      options: options?.filter((option) => option !== undefined && option !== null).map(String),
      default: fallback === undefined ? undefined : String(fallback),
    };
  });
}

function scalarOf({ scalars }: ValueType): Scalar {
  return scalars.length === 1 ? (scalars[0] as Scalar) : "string";
}

function takenBy(factory: object, contract: Contract | undefined): Fields {
  const parameters = asZod4((factory.constructor as Constructor).parameters);
  if (isZodSchema(parameters)) return fieldsOf(parameters);
  if (factory instanceof DeclaredActionFactory) return contract ? fieldsOf(contract) : new Map();
  const setter = new ParameterSetter(factory);
  return new Map(
    setter.names.map((name): [string, Field] => [name, { type: setter.typeOf(name), makeDefault: undefined }]),
  );
}
