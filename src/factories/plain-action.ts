import { MortiseError, messageOf } from "../errors/errors.js";
import { convert, typeOfValue } from "./conversion.js";
import { type Blueprint, reportSlips } from "./declared-action-factory.js";
import { findProperty, ParameterSetter } from "./reflection.js";
import { collectValues, type Fields } from "./schema-fields.js";

/** An object with a property for each parameter. Where the contract is a class, it is an instance of that. */
export function plainAction(blueprint: Blueprint): Record<string, unknown> {
  const { contract, fields, parameters } = blueprint;
  if (typeof contract !== "function") {
    reportSlips(blueprint, [...fields.keys()]);
    return applyDefaults(Object.fromEntries(collectValues(parameters, fields)), fields);
  }
  const action = construct(contract as new () => Record<string, unknown>);
  const setter = new ParameterSetter(action, { typedByGetter: true });
  reportSlips(blueprint, setter.names);
  for (const parameter of parameters) {
    if (setter.set(parameter)) continue;
    const existing = findProperty(action, parameter.name);
    if (typeof existing?.value === "function") continue;
    const value = convert(parameter, typeOfValue(existing && peek(() => action[parameter.name])));
    Object.defineProperty(action, parameter.name, { value, enumerable: true, writable: true, configurable: true });
  }
  return action;
}

export function applyDefaults(action: Record<string, unknown>, fields: Fields): Record<string, unknown> {
  for (const [name, { makeDefault }] of fields) {
    if (makeDefault && action[name] === undefined) action[name] = makeDefault();
  }
  return action;
}

/** A contract's getter may throw until something implements it. */
export function peek(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function construct<T>(type: new () => T): T {
  try {
    return new type();
  } catch (cause) {
    const reason = `${type.name} cannot be made without arguments (${messageOf(cause)}). Write a factory for it.`;
    throw new MortiseError("INVALID_CONTRACT", reason, { cause });
  }
}
