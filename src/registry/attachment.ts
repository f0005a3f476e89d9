import { type Check, checkFor, describeBreaches } from "./contract.js";
import { BE_SYNCHRONOUS, refusePromise } from "./deadline.js";
import { locate, MortiseError } from "./errors.js";
import type { Extension } from "./extension.js";
import type { ActionFactory, ErrorHandlerFactory, RendererFactory } from "./factory.js";
import type { FactoryOwner } from "./factory-owner.js";
import type { Fault } from "./fault.js";
import { LazyFactory } from "./lazy-factory.js";
import type { ExtensionPoint } from "./point.js";

/** An extension joined to its point. It holds what is worked out once, so that no call has to. */
export class Attachment {
  readonly extension: Extension;
  readonly point: ExtensionPoint;
  readonly actionFactory: LazyFactory<ActionFactory>;
  readonly rendererFactory: LazyFactory<RendererFactory> | undefined;
  readonly errorHandlerFactory: LazyFactory<ErrorHandlerFactory> | undefined;
  /** The latest fault, until it is cleared. */
  fault: Fault | undefined;
  /** The array that last passed the check. */
  checked: unknown;
  readonly #attached: LazyFactory<ActionFactory>;
  #check: Check | undefined;

  constructor(extension: Extension, point: ExtensionPoint, owner: FactoryOwner) {
    this.extension = extension;
    this.point = point;
    this.actionFactory = owner.lazy(extension.actionFactory);
    const renderer = isRendererLocked(point)
      ? point.rendererFactory
      : (extension.rendererFactory ?? point.rendererFactory);
    this.rendererFactory = renderer && owner.lazy(renderer);
    this.errorHandlerFactory = point.errorHandlerFactory && owner.lazy(point.errorHandlerFactory);
    this.#attached = new LazyFactory(() => {
      this.#check = checkFor(point.action);
      return attachFactory(this.actionFactory.get(), extension, point);
    });
  }

  /** Loads the contract and the factory. */
  load(): ActionFactory {
    return this.#attached.get();
  }

  /** Why `actions` cannot be accepted, if it cannot. */
  breach(actions: unknown): { readonly error: MortiseError; readonly action?: unknown } | undefined {
    if (!Array.isArray(actions)) {
      const reason = "getActions must return an array, null or undefined. Write [action] for a single action.";
      return { error: new MortiseError("INVALID_ACTION", reason) };
    }
    for (let index = 0; index < actions.length; index++) {
      const breaches = (this.#check as Check)(actions[index]);
      if (!breaches) continue;
      const which = actions.length === 1 ? "The action" : `Action ${index + 1} of ${actions.length}`;
      const reason = `${which} breaks the contract of "${this.point.id}" (${describeBreaches(breaches)}).`;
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
