import { type Blueprint, DeclaredActionFactory } from "./declared-action-factory.js";
import { plainAction } from "./plain-action.js";

/** Makes one frozen action from its parameters, typed by the point's contract and with its defaults. */
export class FixedActionFactory<A = never> extends DeclaredActionFactory<A> {
  /** @internal */
  protected createAction(blueprint: Blueprint): object {
    const action = plainAction(blueprint);
    for (const [name, { type }] of blueprint.fields) {
      const value = action[name];
      if (type.list && Array.isArray(value)) action[name] = Object.freeze([...value]);
    }
    return Object.freeze(action);
  }
}
