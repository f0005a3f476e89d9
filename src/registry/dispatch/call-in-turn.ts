import { refusePromise } from "../../async/deadline.js";
import type { Binding } from "./binding.js";
import type { Method } from "./call-methods.js";
import { Invocation } from "./invocation.js";
import type { Preparation } from "./preparation.js";

/** Calls each action in turn, until `method` has its result. */
export function callInTurn(preparation: Preparation, method: Method): unknown {
  const constant = preparation.constantOfEach();
  if (constant !== undefined) {
    const { bindings } = preparation.plan();
    for (let at = 0; at < constant.length; at++) {
      const actions = constant[at] as readonly unknown[];
      const binding = bindings[at] as Binding;
      for (let index = 0; index < actions.length; index++) {
        const action = actions[index];
        try {
          // The context is made here and again for a fault, so that V8 can leave it out where `fn` ignores it.
          if (method.take(synchronous(method.invoke(action, new Invocation(binding, preparation.client))), binding))
            return method.result;
        } catch (error) {
          new Invocation(binding, preparation.client).failCall(error, action);
        }
      }
    }
    return method.result;
  }
  const invocations = preparation.invocations();
  for (let at = 0; at < invocations.length; at++) {
    const invocation = invocations[at] as Invocation;
    const actions = invocation.create(true);
    for (let index = 0; index < actions.length; index++)
      if (callOnce(invocation, actions[index], method)) return method.result;
  }
  return method.result;
}

/** Whether `method` has its result. */
export function callOnce(invocation: Invocation, action: unknown, method: Method): boolean {
  const { binding } = invocation;
  const { observer } = binding.dispatcher;
  const began = observer === undefined ? 0 : performance.now();
  try {
    return method.take(synchronous(method.invoke(action, invocation)), binding);
  } catch (error) {
    invocation.failCall(error, action);
    return false;
  } finally {
    observer?.(binding.extension, "call", performance.now() - began);
  }
}

export function synchronous(result: unknown): unknown {
  return typeof result === "object" ? refusePromise(result, "The call") : result;
}
