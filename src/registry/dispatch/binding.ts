import type { Activity } from "../../async/activity.js";
import { BE_SYNCHRONOUS, refusePromise } from "../../async/deadline.js";
import { locate, MortiseError } from "../../errors/errors.js";
import { describeViolations } from "../../errors/violations.js";
import type { Bundle } from "../bundle.js";
import { CONSTANT_ACTIONS, type ConstantFactory } from "../constant-actions.js";
import { type Check, checkFor } from "../contract.js";
import type { Extension } from "../extension.js";
import type { ActionFactory, ErrorHandlerFactory, RendererFactory } from "../factory.js";
import type { FactoryOwner } from "../factory-owner.js";
import type { Fault } from "../fault.js";
import { nonBlocking } from "../isolated.js";
import { LazyFactory } from "../lazy-factory.js";
import type { ExtensionPoint } from "../point.js";
import type { Dispatcher } from "./dispatcher.js";
import { Suspension } from "./suspension.js";

/** An extension joined to its point. It holds what is worked out once, so that no call has to. */
export class Binding {
  readonly extension: Extension;
  readonly point: ExtensionPoint;
  readonly bundle: Bundle | undefined;
  readonly dispatcher: Dispatcher;
  readonly actionFactory: LazyFactory<ActionFactory>;
  readonly rendererFactory: LazyFactory<RendererFactory> | undefined;
  readonly errorHandlerFactory: LazyFactory<ErrorHandlerFactory> | undefined;
  /** Those of `actionFactory`. */
  readonly calls: Activity;
  readonly suspension: Suspension | undefined;
  /** Whether a call that has returned needs `accept`. */
  readonly checksResults: boolean;
  /** The latest fault, until it is cleared. */
  fault: Fault | undefined;
  /** The array that last passed the check. */
  checked: readonly unknown[] | undefined;
  /** Set by `load`. The methods are looked up once, because a call site that meets many classes is slow to find them. */
  factory: ActionFactory | undefined;
  prepareContext: ActionFactory["prepareContext"];
  getActions: ActionFactory["getActions"] | undefined;
  /** The same, unless the factory is an isolated bundle's. */
  prepareContextAsync: ActionFactory["prepareContext"];
  getActionsAsync: ActionFactory["getActions"] | undefined;
  /** Whether one of its factories may have to be waited for. */
  readonly isIsolated: boolean;
  readonly #attached: LazyFactory<ActionFactory>;
  #check: Check | undefined;
  #checkResult: Check | undefined;

  constructor(
    extension: Extension,
    point: ExtensionPoint,
    owner: FactoryOwner,
    dispatcher: Dispatcher,
    actionFactory = extension.actionFactory,
  ) {
    this.extension = extension;
    this.point = point;
    this.bundle = extension.bundle;
    this.dispatcher = dispatcher;
    this.suspension = point.suspendAfter ? new Suspension(point.suspendAfter, dispatcher.emitSuspension) : undefined;
    this.checksResults = point.result !== undefined || this.suspension !== undefined;
    this.actionFactory = owner.lazy(actionFactory);
    this.calls = this.actionFactory.calls;
    const renderer = isRendererLocked(point)
      ? point.rendererFactory
      : (extension.rendererFactory ?? point.rendererFactory);
    this.rendererFactory = renderer && owner.lazy(renderer);
    this.errorHandlerFactory = point.errorHandlerFactory && owner.lazy(point.errorHandlerFactory);
    this.isIsolated = (this.actionFactory.prepare ?? this.rendererFactory?.prepare) !== undefined;
    this.#attached = new LazyFactory(() => {
      this.#check = checkFor(point.action);
      const factory = attachFactory(this.actionFactory.get(), extension, point);
      this.prepareContext = factory.prepareContext ?? undefined;
      this.getActions = factory.getActions;
      const view = nonBlocking(factory);
      this.prepareContextAsync = view.prepareContext ?? undefined;
      this.getActionsAsync = view.getActions;
      this.factory = factory;
      return factory;
    });
  }

  /** Loads the contract and the factory. */
  load(): ActionFactory {
    return this.#attached.get();
  }

  /** Starts the runtimes of its factories, where that is due. Undefined if it is not. It never rejects. */
  whenReady(): Promise<unknown> | undefined {
    const [action, renderer] = [this.actionFactory.whenReady(), this.rendererFactory?.whenReady()];
    return action && renderer ? Promise.all([action, renderer]) : (action ?? renderer);
  }

  /** What a loaded factory gives every client, if it can say. A renderer factory has to be prepared all the same. */
  constantActions(): readonly unknown[] | undefined {
    if (this.rendererFactory || this.suspension) return undefined;
    return (this.factory as Partial<ConstantFactory> | undefined)?.[CONSTANT_ACTIONS]?.(this.point);
  }

  /** In milliseconds, for each asynchronous call. */
  get timeout(): number {
    return this.point.timeout ?? this.dispatcher.callTimeout;
  }

  /** Throws if a call's result breaks the point's contract. With `isExempt` it only notes the success. */
  accept(result: unknown, isExempt: boolean): void {
    const { id, result: contract } = this.point;
    if (contract && !isExempt) {
      this.#checkResult ??= checkFor(contract);
      const violations = this.#checkResult(result);
      if (violations)
        throw new MortiseError(
          "INVALID_RESULT",
          `The result breaks the contract of "${id}" (${describeViolations(violations)}).`,
        );
    }
    this.suspension?.succeed("call");
  }

  /** Why `actions` cannot be accepted, if it cannot. */
  violation(actions: unknown): { readonly error: MortiseError; readonly action?: unknown } | undefined {
    if (!Array.isArray(actions)) {
      const reason = "getActions must return an array, null or undefined. Write [action] for a single action.";
      return { error: new MortiseError("INVALID_ACTION", reason) };
    }
    for (let index = 0; index < actions.length; index++) {
      const violations = (this.#check as Check)(actions[index]);
      if (!violations) continue;
      const which = actions.length === 1 ? "The action" : `Action ${index + 1} of ${actions.length}`;
      const reason = `${which} breaks the contract of "${this.point.id}" (${describeViolations(violations)}).`;
      return { error: new MortiseError("INVALID_ACTION", reason), action: actions[index] };
    }
    return undefined;
  }
}

export function isRendererLocked(point: ExtensionPoint): boolean {
  return point.rendererFactory !== undefined && !point.allowRendererOverride;
}

export function attachFactory(factory: ActionFactory, extension: Extension, point: ExtensionPoint): ActionFactory {
  try {
    refusePromise(factory.attach?.(point), "attach", BE_SYNCHRONOUS);
    return factory;
  } catch (error) {
    throw extension.place ? locate(error, extension.place, "LOAD_FAILED") : error;
  }
}
