import type { ZodType } from "zod";
import { MortiseError } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import type { Violation } from "../errors/violations.js";
import { describeViolations, zodViolations } from "../errors/violations.js";
import { isZodSchema } from "../registry/contract.js";
import { expand } from "./expansion.js";
import { type FactoryEnvironment, invalidParameter, nameParameter, type Parameter } from "./parameter.js";
import { ParameterSetter } from "./reflection.js";
import { collectValues, declaredName, fieldsOf } from "./schema-fields.js";
import { asZod4 } from "./zod-3.js";

export type Constructor = (new (parameters?: never) => object) & { readonly parameters?: unknown };

/** A factory with this method is also given its parameters with their places, so that its errors can name lines. */
export const RECEIVE: unique symbol = Symbol("receive parameters");

export interface ParameterReceiver {
  [RECEIVE](parameters: readonly Parameter[], environment: FactoryEnvironment): void;
}

export function isConstructor(value: unknown): value is Constructor {
  return typeof value === "function" && value.prototype !== undefined;
}

/** Makes an instance and gives it its parameters: through `static parameters` if it has them, else by reflection. */
export function instantiate(type: Constructor, given: readonly Parameter[], environment: FactoryEnvironment): object {
  const parameters = given.map((parameter) => expand(parameter, type, environment.variables));
  const schema = asZod4(type.parameters);
  if (isZodSchema(schema)) return new type(parse(type, schema, parameters, environment) as never);

  const instance = new type();
  const setter = new ParameterSetter(instance);
  for (const parameter of parameters) {
    const taken = setter.set(parameter);
    if (!setter.offer(parameter) && !taken) reportUnused(parameter, type, setter.names, environment);
  }
  (instance as Partial<ParameterReceiver>)[RECEIVE]?.(parameters, environment);
  return instance;
}

export function reportUnused(
  parameter: Parameter,
  type: { readonly name: string },
  names: readonly string[],
  environment: FactoryEnvironment | undefined,
): void {
  const fix = didYouMean(parameter.name, names) || ` It takes ${[...new Set(names)].join(", ") || "no parameters"}.`;
  environment?.unused(parameter, `${nameParameter(parameter)} is not one that ${nameClass(type)} takes.${fix}`);
}

/** A nameless default export is called `default`. */
function nameClass({ name }: { readonly name: string }): string {
  return name && name !== "default" ? name : "the class";
}

/** Names the first violation's parameter, or the slip that probably left it out. */
export function violationError(
  violations: readonly Violation[],
  parameters: readonly Parameter[],
  of: string,
): MortiseError {
  const field = violations[0]?.path.split(".")[0] ?? "";
  const culprit = parameters.findLast(({ name }) => declaredName(name, (candidate) => candidate === field));
  if (culprit) return invalidParameter(culprit, `does not suit ${of} (${describeViolations(violations)}).`);
  const missing = field || (violations[0]?.missing ?? "");
  const slip = parameters.find(({ name }) => missing && didYouMean(name, [missing]));
  const fix = slip ? ` Did you mean <${missing}> where it says <${slip.name}>?` : missing && ` Add <${missing}>.`;
  const reason = `The parameters do not suit ${of} (${describeViolations(violations)}).${fix}`;
  return new MortiseError("INVALID_PARAMETER", reason, slip?.place);
}

function parse(
  type: Constructor,
  schema: ZodType,
  parameters: readonly Parameter[],
  environment: FactoryEnvironment,
): unknown {
  const fields = fieldsOf(schema);
  const result = schema.safeParse(Object.fromEntries(collectValues(parameters, fields)));
  if (!result.success) throw violationError(zodViolations(result.error.issues), parameters, nameClass(type));
  for (const parameter of parameters) {
    if (declaredName(parameter.name, (name) => fields.has(name) || Object.hasOwn(Object(result.data), name))) continue;
    reportUnused(parameter, type, [...fields.keys()], environment);
  }
  return result.data;
}
