import { MortiseError } from "../errors/errors.js";
import { describeViolations } from "../errors/violations.js";
import { CONSTANT_ACTIONS } from "../registry/constant-actions.js";
import { checkFor } from "../registry/contract.js";
import type { ActionFactory } from "../registry/factory.js";
import type { ExtensionPoint } from "../registry/point.js";

/** Stands behind `<extension action="…">`: its one action is what a module exports. */
export class ExportedActionFactory implements ActionFactory {
  readonly #name: string;
  readonly #actions: readonly unknown[];

  constructor(name: string, action: unknown) {
    this.#name = name;
    this.#actions = [action];
  }

  attach(point: ExtensionPoint): void {
    const [action] = this.#actions;
    const violations = checkFor(point.action)(action);
    if (!violations) return;
    const isClass = typeof action === "function" && /^class\b/.test(Function.prototype.toString.call(action));
    const fix = isClass ? " It is a class: export an instance, or name it in <action-factory>." : "";
    const reason = `"${this.#name}" breaks the contract of "${point.id}" (${describeViolations(violations)}).${fix}`;
    throw new MortiseError("INVALID_ACTION", reason);
  }

  getActions(): readonly unknown[] {
    return this.#actions;
  }

  [CONSTANT_ACTIONS](): readonly unknown[] {
    return this.#actions;
  }
}
