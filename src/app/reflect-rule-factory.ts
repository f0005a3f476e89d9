import { didYouMean } from "../errors/nearest-name.js";
import { RECEIVE } from "../factories/instantiate.js";
import { type FactoryEnvironment, invalidParameter, type Parameter } from "../factories/parameter.js";
import type { ActionFactory } from "../registry/factory.js";
import type { ValidationRuleAction } from "./overview.js";

/** Gives the rule that a class holds in a static field: `<field>` is the class's name, a dot and the field's. */
export class ReflectValidationRuleActionFactory implements ActionFactory<ValidationRuleAction> {
  field = "";
  #rules: readonly ValidationRuleAction[] = [];

  /** @internal */
  [RECEIVE](parameters: readonly Parameter[], { resolveClass }: FactoryEnvironment): void {
    const parameter = parameters.findLast(({ name }) => name === "field") ?? { name: "field", value: "" };
    const [, className, name] = /^(.+)\.(\w+)$/.exec(this.field) ?? [];
    if (!className || !name) throw invalidParameter(parameter, "must be like com.acme.Checks.INVALID_URL.");
    const owner = Object(resolveClass(className));
    if (!owner[name])
      throw invalidParameter(
        parameter,
        `names a field that ${className} lacks.${didYouMean(name, Object.keys(owner))}`,
      );
    this.#rules = [owner[name]];
  }

  getActions(): readonly ValidationRuleAction[] {
    return this.#rules;
  }
}
