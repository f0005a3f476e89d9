import { AsyncActionIterator } from "./async-action-iterator.js";
import { AsyncRun } from "./async-run.js";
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

  toArray(): Promise<A[]> {
    return this.#collect(false) as Promise<A[]>;
  }

  render<R>(renderer: RendererLike<A, R>): Promise<Awaited<R>[]> {
    return this.#collect(true, renderer) as Promise<Awaited<R>[]>;
  }

  renderDefault(): Promise<unknown[]> {
    return this.#collect(true);
  }

  /** The actions or, if they are `rendered`, what their renderers give. */
  async #collect(rendered: boolean, like?: RendererLike<A, unknown>): Promise<unknown[]> {
    const given = like && asRenderer(like);
    const results: unknown[] = [];
    const run = new AsyncRun(this.#preparation);
    try {
      await run.prepare();
      for (;;) {
        const next = run.next();
        const invocation = next instanceof Promise ? await next : next;
        if (!invocation) return results;
        const actions = await invocation.createAsync(run.timer);
        const renderer = rendered && actions.length > 0 && (given ?? invocation.renderer(true));
        for (let index = 0; index < actions.length; index++) {
          if (renderer) await invocation.renderAsync(renderer, actions[index], results, run.timer);
          else if (!rendered) results.push(actions[index]);
        }
      }
    } finally {
      run.end();
    }
  }
}
