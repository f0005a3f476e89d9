import { AsyncActionIterator, batches } from "./async-action-iterator.js";
import type { Renderer } from "./factory.js";
import { asRenderer, type RendererLike } from "./invoker.js";
import type { Preparation } from "./preparation.js";

/** An `ExtensionsInvoker` for factories and renderers that return promises. It prepares at its first iteration. */
export class AsyncExtensionsInvoker<A = unknown> implements AsyncIterable<A> {
  readonly #preparation: Preparation;

  /** @internal */
  constructor(preparation: Preparation) {
    this.#preparation = preparation;
  }

  iterate(): AsyncActionIterator<A> {
    return new AsyncActionIterator(this.#preparation);
  }

  [Symbol.asyncIterator](): AsyncActionIterator<A> {
    return this.iterate();
  }

  async toArray(): Promise<A[]> {
    const all: unknown[] = [];
    for await (const [, actions] of batches(this.#preparation)) {
      for (const action of actions) all.push(action);
    }
    return all as A[];
  }

  render<R>(renderer: RendererLike<A, R>): Promise<Awaited<R>[]> {
    return this.#render(asRenderer(renderer)) as Promise<Awaited<R>[]>;
  }

  renderDefault(): Promise<unknown[]> {
    return this.#render(undefined);
  }

  async #render(given: Renderer<A> | undefined): Promise<unknown[]> {
    const results: unknown[] = [];
    for await (const [invocation, actions] of batches(this.#preparation)) {
      const renderer = actions.length > 0 && (given ?? invocation.renderer(true));
      if (renderer) for (const action of actions) await invocation.renderAsync(renderer, action, results);
    }
    return results;
  }
}
