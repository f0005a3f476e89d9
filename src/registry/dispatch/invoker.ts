import { checkArgument, checkFunction } from "../../errors/check-arguments.js";
import type { InvocationContext, Renderer } from "../factory.js";
import { ActionIterator } from "./action-iterator.js";
import { callAround } from "./call-around.js";
import { callInTurn } from "./call-in-turn.js";
import { Collect, First, Reduce } from "./call-methods.js";
import { callOne } from "./call-one.js";
import type { Invocation } from "./invocation.js";
import type { Preparation } from "./preparation.js";

/** A renderer, or just its function. */
export type RendererLike<A, R> = Renderer<A, R> | Renderer<A, R>["render"];

export function asRenderer<A, R>(renderer: RendererLike<A, R>): Renderer<A, R> {
  if (typeof renderer === "function") return { render: renderer };
  // With none, the point's own is used.
  if (renderer)
    checkArgument(typeof renderer.render === "function", "render", "a function or { render } as `renderer`", renderer);
  return renderer;
}

/** The point's result type if it has a contract for that, and else what the call gives. */
export type Result<R, T> = unknown extends R ? T : R;

export function checked<F>(fn: unknown, method: string, name = "fn"): F {
  if (typeof fn !== "function") checkFunction(fn, method, name);
  return fn as F;
}

/** The extensions of some points, prepared for one client. Each iteration asks them for their actions anew. */
export class ExtensionsInvoker<A = unknown, R = unknown, C = unknown> implements Iterable<A> {
  readonly #preparation: Preparation;

  /** @internal */
  constructor(preparation: Preparation) {
    this.#preparation = preparation;
    if (!preparation.constant()) preparation.invocations();
  }

  iterate(): ActionIterator<A> {
    return new ActionIterator(this.#preparation);
  }

  [Symbol.iterator](): ActionIterator<A> {
    return this.iterate();
  }

  toArray(): A[] {
    const constant = this.#preparation.constant();
    if (constant) return constant.slice() as A[];
    const all: unknown[] = [];
    const invocations = this.#preparation.invocations();
    for (let at = 0; at < invocations.length; at++) {
      const actions = (invocations[at] as Invocation).create();
      for (let index = 0; index < actions.length; index++) all.push(actions[index]);
    }
    return all as A[];
  }

  /** What the renderer returned for each action. An action that it throws on is a fault, and is left out. */
  render<T>(renderer: RendererLike<A, T>): T[] {
    return this.#render(asRenderer(renderer)) as T[];
  }

  /** The same with the point's renderer, or the extension's own where the point allows that. */
  renderDefault(): unknown[] {
    return this.#render(undefined);
  }

  /** Calls each action in order. The result of one that faults is left out. */
  call<T>(fn: (action: A, context: InvocationContext<C>) => Result<R, T>): Result<R, T>[] {
    return callInTurn(this.#preparation, new Collect(checked(fn, "call"))) as Result<R, T>[];
  }

  /** Passes a value through each action. One that faults, or gives undefined, leaves it as it was. */
  reduce<T>(
    fn: (value: Result<R, T>, action: A, context: InvocationContext<C>) => Result<R, T>,
    initial: Result<R, T>,
  ): Result<R, T> {
    return callInTurn(this.#preparation, new Reduce(checked(fn, "reduce"), initial)) as Result<R, T>;
  }

  /** The first result that is not null or undefined. Later extensions are not reached. */
  first<T>(
    fn: (action: A, context: InvocationContext<C>) => Result<R, T> | null | undefined,
  ): NonNullable<Result<R, T>> | undefined {
    return callInTurn(this.#preparation, new First(checked(fn, "first"))) as NonNullable<Result<R, T>> | undefined;
  }

  /** Middleware, the first outermost. One that faults before `next()` is skipped; after it, what that gave stands. */
  around<T>(
    fn: (action: A, next: () => Result<R, T>, context: InvocationContext<C>) => Result<R, T>,
    innermost: () => Result<R, T>,
  ): Result<R, T> {
    return callAround(this.#preparation, checked(fn, "around"), checked(innermost, "around", "innermost")) as Result<
      R,
      T
    >;
  }

  /** Calls that extension's first action. Throws `EXTENSION_FAULT` if it faults, and `UNKNOWN_ID` if it is absent or off. */
  one<T>(extensionId: string, fn: (action: A, context: InvocationContext<C>) => Result<R, T>): Result<R, T> {
    return callOne(this.#preparation, extensionId, checked(fn, "one")) as Result<R, T>;
  }

  #render(given: Renderer<A> | undefined): unknown[] {
    const results: unknown[] = [];
    const iterator = this.iterate();
    for (const action of iterator) {
      const renderer = given ?? iterator.findRenderer(true);
      if (renderer) iterator.invocation.render(renderer, action, results);
    }
    return results;
  }
}
