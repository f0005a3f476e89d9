import { MortiseError } from "../../errors/errors.js";
import type { InvocationContext } from "../factory.js";
import type { Binding } from "./binding.js";

export type CallFunction = (action: unknown, context: InvocationContext) => unknown;
export type ReduceFunction = (value: unknown, action: unknown, context: InvocationContext) => unknown;

/** What one of the invokers' methods makes of its calls, whether those are synchronous or not. */
export interface Method {
  readonly result: unknown;
  invoke(action: unknown, context: InvocationContext): unknown;
  /** Takes what a call gave, and says whether that is the end. What it throws is the call's fault. */
  take(value: unknown, binding: Binding): boolean;
}

abstract class CallsAction {
  readonly #fn: CallFunction;

  constructor(fn: CallFunction) {
    this.#fn = fn;
  }

  invoke(action: unknown, context: InvocationContext): unknown {
    const fn = this.#fn;
    return fn(action, context);
  }
}

export class Collect extends CallsAction implements Method {
  readonly result: unknown[] = [];

  take(value: unknown, binding: Binding): boolean {
    if (binding.checksResults) binding.accept(value, false);
    this.result.push(value);
    return false;
  }
}

export class Reduce implements Method {
  result: unknown;
  readonly #fn: ReduceFunction;

  constructor(fn: ReduceFunction, initial: unknown) {
    this.#fn = fn;
    this.result = initial;
  }

  invoke(action: unknown, context: InvocationContext): unknown {
    const fn = this.#fn;
    return fn(this.result, action, context);
  }

  take(value: unknown, binding: Binding): boolean {
    if (value === undefined)
      throw new MortiseError("INVALID_RESULT", "A step of reduce gave undefined. Return the value, changed or not.");
    if (binding.checksResults) binding.accept(value, false);
    this.result = value;
    return false;
  }
}

export class First extends CallsAction implements Method {
  result: unknown;

  take(value: unknown, binding: Binding): boolean {
    const passes = value === undefined || value === null;
    if (binding.checksResults) binding.accept(value, passes);
    if (!passes) this.result = value;
    return !passes;
  }
}
