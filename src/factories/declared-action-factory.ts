import { nearestName } from "../errors/nearest-name.js";
import { CONSTANT_ACTIONS, constants } from "../registry/constant-actions.js";
import { type Contract, checkFor } from "../registry/contract.js";
import type { ActionFactory, Actions, InvocationContext } from "../registry/factory.js";
import { isolationHooks } from "../registry/isolated.js";
import type { ExtensionPoint } from "../registry/point.js";
import { convert } from "./conversion.js";
import type { ExpansionRules } from "./expansion.js";
import { RECEIVE, violationError } from "./instantiate.js";
import { type FactoryEnvironment, nameParameter, type Parameter } from "./parameter.js";
import { declaredName, type Fields, fieldsOf } from "./schema-fields.js";

/** What a built-in factory makes its action from. */
export interface Blueprint {
  readonly contract: Contract;
  readonly fields: Fields;
  readonly parameters: readonly Parameter[];
  readonly environment: FactoryEnvironment | undefined;
}

/** A factory whose one action follows from its parameters and the point's contract. It is made once for each point. */
export abstract class DeclaredActionFactory<A> implements ActionFactory<A> {
  static readonly pathParameters: ExpansionRules["pathParameters"] = true;
  static readonly variableParameters: ExpansionRules["variableParameters"] = true;

  #parameters: Parameter[] = [];
  #environment: FactoryEnvironment | undefined;
  #actions = new WeakMap<ExtensionPoint, readonly A[]>();
  #disabled: boolean | undefined;
  #hasVouched = false;

  /** From code, give the parameters here. Text is converted as it is from XML. */
  constructor(parameters: Readonly<Record<string, unknown>> = {}) {
    for (const [name, value] of Object.entries(parameters)) this.#add({ name, value });
  }

  setParameter(name: string, value: unknown): void {
    this.#add({ name, value });
  }

  /** @internal */
  [RECEIVE](parameters: readonly Parameter[], environment: FactoryEnvironment): void {
    this.#environment = environment;
    this.#parameters = this.#parameters.map(
      (own) => parameters.findLast(({ name, value }) => name === own.name && value === own.value) ?? own,
    );
    this.prepareContext();
  }

  attach(point: ExtensionPoint): void {
    this.#actionsFor(point);
  }

  /** False when the parameter `disabled` is true. */
  prepareContext(_context?: InvocationContext): boolean {
    if (this.#disabled === undefined) {
      const parameter = this.#parameters.findLast(({ name }) => name === "disabled");
      this.#disabled = parameter !== undefined && convert(parameter, { scalars: ["boolean"] }) === true;
    }
    return !this.#disabled;
  }

  getActions({ point }: InvocationContext): Actions<A> {
    return this.#actionsFor(point);
  }

  /**
   * A subclass that has its own `prepareContext` or `getActions` may tell clients apart.
   * @internal
   */
  [CONSTANT_ACTIONS](point: ExtensionPoint): readonly A[] | undefined {
    const { prepareContext, getActions } = DeclaredActionFactory.prototype;
    if (this.prepareContext !== prepareContext || this.getActions !== getActions) return undefined;
    this.#hasVouched = true;
    if (this.#disabled === undefined) return undefined;
    return this.#disabled ? [] : this.#made(point);
  }

  /** @internal */
  protected abstract createAction(blueprint: Blueprint): object;

  #add(parameter: Parameter): void {
    this.#parameters.push(parameter);
    this.#actions = new WeakMap();
    this.#disabled = undefined;
    if (this.#hasVouched) constants.revision++;
  }

  #made(point: ExtensionPoint): readonly A[] | undefined {
    const actions = this.#actions.get(point);
    return isolationHooks.isStale?.(actions?.[0]) ? undefined : actions;
  }

  #actionsFor(point: ExtensionPoint): readonly A[] {
    let actions = this.#made(point);
    if (!actions) {
      const contract = point.action;
      const fields = fieldsOf(contract);
      const parameters = this.#parameters.filter(({ name }) => name !== "disabled" || fields.has(name));
      const action = this.createAction({ contract, fields, parameters, environment: this.#environment });
      const violations = checkFor(contract)(action);
      if (violations) throw violationError(violations, parameters, `the point "${point.id}"`);
      actions = Object.freeze([action as A]);
      this.#actions.set(point, actions);
    }
    return actions;
  }
}

/** A parameter that the contract does not know is kept, so only one that looks like a slip is worth a warning. */
export function reportSlips({ parameters, environment }: Blueprint, declared: readonly string[]): void {
  const unset = declared.filter((name) => !parameters.some((parameter) => parameter.name === name));
  for (const parameter of parameters) {
    if (declaredName(parameter.name, (name) => declared.includes(name))) continue;
    const meant = nearestName(parameter.name, unset);
    if (meant)
      environment?.unused(parameter, `${nameParameter(parameter)} is not in the contract. Did you mean "${meant}"?`);
  }
}
