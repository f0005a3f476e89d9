import { MortiseError } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import { type Fault, faultError } from "../fault.js";
import { AsyncCursor } from "./async-cursor.js";
import type { Binding } from "./binding.js";
import { callOnce } from "./call-in-turn.js";
import { type CallFunction, Collect } from "./call-methods.js";
import type { Preparation } from "./preparation.js";
import { TimedCall } from "./timed-call.js";

/** Calls the first action of one extension. There is nothing to go on with, so a fault throws. */
export function callOne(preparation: Preparation, id: string, fn: CallFunction): unknown {
  const binding = bindingOf(preparation, id);
  const invocation = preparation.invocations().find((one) => one.binding === binding);
  const earlier = invocation?.fault;
  const actions = invocation?.create(true) ?? [];
  const method = new Collect(fn);
  if (invocation && actions.length > 0) callOnce(invocation, actions[0], method);
  if (method.result.length > 0) return method.result[0];
  throw failure(binding, invocation?.fault === earlier ? preparation.faultOf(binding) : invocation?.fault);
}

export async function callOneAsync(preparation: Preparation, id: string, fn: CallFunction): Promise<unknown> {
  const binding = bindingOf(preparation, id);
  const cursor = new AsyncCursor(preparation, [binding]);
  try {
    const earlier = binding.fault;
    const answer = cursor.advance();
    if (!(typeof answer === "boolean" ? answer : await answer)) {
      const fault = cursor.invocation?.fault;
      throw failure(binding, fault && fault !== earlier ? fault : preparation.faultOf(binding));
    }
    cursor.timer.stop();
    const call = new TimedCall(cursor.binding, cursor.client);
    try {
      const result = await call.run((context) => fn(cursor.action, context));
      cursor.binding.accept(result, false);
      return result;
    } catch (error) {
      call.context.failCall(error, cursor.action);
      throw failure(binding, call.context.fault);
    }
  } finally {
    cursor.end();
  }
}

function bindingOf(preparation: Preparation, id: string): Binding {
  const { bindings, pointIds } = preparation.plan();
  const binding = bindings.find(({ extension }) => extension.id === id || extension.declaredId === id);
  if (binding) return binding;
  const fix = didYouMean(
    String(id),
    bindings.map(({ extension }) => extension.id),
  );
  throw new MortiseError("UNKNOWN_ID", `"${pointIds.join('", "')}" has no extension "${id}" that is on.${fix}`);
}

function failure({ extension, suspension }: Binding, fault: Fault | undefined): MortiseError {
  if (fault) return faultError("EXTENSION_FAULT", fault);
  const why = suspension?.until ? "is suspended, after too many faults in a row" : "has no action for this client";
  return new MortiseError("UNKNOWN_ID", `"${extension.id}" ${why}.`);
}
