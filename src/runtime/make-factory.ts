import type { Place } from "../errors/errors.js";
import { MortiseError } from "../errors/errors.js";
import { nearestName } from "../errors/nearest-name.js";
import { ExportedActionFactory } from "../factories/exported-action-factory.js";
import { instantiate, isConstructor } from "../factories/instantiate.js";
import type { FactoryEnvironment, Parameter } from "../factories/parameter.js";
import type { FactoryMethod } from "../registry/factory.js";
import { hasMethod } from "../registry/factory.js";

const ADD: Record<FactoryMethod, string> = {
  getActions: " Add one that returns a list of actions: the class is their factory, not an action itself.",
  getRenderer: " Add one that returns { render(action) }.",
  getErrorHandler: " Add one that returns { handleError(fault) }.",
};

/** A factory to make. Only `unused` is not plain data. */
export interface FactoryRequest {
  readonly className: string;
  /** `className` names an action, which needs no class to make it. */
  readonly isAction?: boolean;
  /** Where the manifest names the class. */
  readonly place: Place;
  /** What the instance must have. */
  readonly method: FactoryMethod;
  readonly parameters: readonly Parameter[];
  readonly unused: FactoryEnvironment["unused"];
}

/** Loads the class, makes an instance and gives it its parameters. */
export function makeFactory(
  { className, isAction, method, parameters }: FactoryRequest,
  environment: FactoryEnvironment,
): object {
  const type = environment.resolveClass(className);
  if (isAction) {
    for (const parameter of parameters)
      environment.unused(parameter, `"${className}" is an action, and takes no parameters.`);
    return new ExportedActionFactory(className, type);
  }
  if (!isConstructor(type))
    throw new MortiseError("INVALID_FACTORY", `"${className}" is not a class. Export a class that has ${method}().`);
  const factory = instantiate(type, parameters, environment);
  if (hasMethod(factory, method)) return factory;
  const slip = nearestName(method, Object.getOwnPropertyNames(type.prototype));
  const fix = slip === undefined ? ADD[method] : ` Rename "${slip}".`;
  throw new MortiseError("INVALID_FACTORY", `"${className}" has no ${method}() method.${fix}`);
}
