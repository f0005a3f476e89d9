import { checkArgument } from "../../errors/check-arguments.js";
import type { Renderer } from "../factory.js";
import { ActionIterator } from "./action-iterator.js";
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

/** The extensions of some points, prepared for one client. Each iteration asks them for their actions anew. */
export class ExtensionsInvoker<A = unknown> implements Iterable<A> {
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
  render<R>(renderer: RendererLike<A, R>): R[] {
    return this.#render(asRenderer(renderer)) as R[];
  }

  /** The same with the point's renderer, or the extension's own where the point allows that. */
  renderDefault(): unknown[] {
    return this.#render(undefined);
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
