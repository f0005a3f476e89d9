import { MortiseError } from "../errors/errors.js";
import { type Blueprint, DeclaredActionFactory } from "./declared-action-factory.js";
import { isConstructor, reportUnused } from "./instantiate.js";
import { invalidParameter } from "./parameter.js";
import { applyDefaults } from "./plain-action.js";
import { ParameterSetter } from "./reflection.js";

/** Makes one instance of the class that the parameter `beanClass` names, and sets the other parameters on it. */
export class BeanActionFactory<A = never> extends DeclaredActionFactory<A> {
  /** @internal */
  protected createAction({ contract, fields, parameters, environment }: Blueprint): object {
    const named = parameters.findLast(({ name }) => name === "beanClass");
    const type = typeof named?.value === "string" ? environment?.resolveClass(named.value) : (named?.value ?? contract);
    if (!isConstructor(type)) {
      if (named) throw invalidParameter(named, "does not name a class.");
      throw new MortiseError("INVALID_PARAMETER", "BeanActionFactory needs the action's class. Add <beanClass>.");
    }
    const bean = new type() as Record<string, unknown>;
    if (named && typeof contract === "function" && !(bean instanceof contract)) {
      throw invalidParameter(named, `names ${type.name}, which must extend the point's class, ${contract.name}.`);
    }
    const setter = new ParameterSetter(bean, { fields, typedByGetter: true });
    for (const parameter of parameters) {
      if (parameter.name === "beanClass") continue;
      const taken = setter.set(parameter);
      if (!setter.offer(parameter) && !taken) reportUnused(parameter, type, setter.names, environment);
    }
    return applyDefaults(bean, fields);
  }
}
