import type { InvocationContext } from "../factory.js";
import { withoutBlocking } from "../isolated.js";
import { AsyncActionIterator } from "./async-action-iterator.js";
import { AsyncCursor } from "./async-cursor.js";
import { AsyncRun } from "./async-run.js";
import type { AroundFunction } from "./call-around.js";
import { callAroundAsync } from "./call-around.js";
import { callAtOnce } from "./call-at-once.js";
import { callInSeries } from "./call-in-series.js";
import type { CallFunction } from "./call-methods.js";
import { Collect, First, type Method, Reduce } from "./call-methods.js";
import { callOneAsync } from "./call-one.js";
import { asRenderer, checked, type RendererLike, type Result } from "./invoker.js";
import type { Preparation } from "./preparation.js";

type Later<T> = T | PromiseLike<T>;

/** An `ExtensionsInvoker` for factories and renderers that return promises. It prepares at its first iteration. */
export class AsyncExtensionsInvoker<A = unknown, R = unknown, C = unknown> implements AsyncIterable<A> {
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

  render<T>(renderer: RendererLike<A, T>): Promise<Awaited<T>[]> {
    return this.#collect(true, renderer) as Promise<Awaited<T>[]>;
  }

  renderDefault(): Promise<unknown[]> {
    return this.#collect(true);
  }

  /** Calls each action in order, with a deadline. The result of one that faults is left out. */
  call<T>(fn: (action: A, context: InvocationContext<C>) => Later<Result<R, T>>): Promise<Result<R, T>[]> {
    return this.#series(() => new Collect(withoutBlocking(checked(fn, "call"))));
  }

  /** The same, but it starts them all at once. The results are in the point's order. */
  callParallel<T>(fn: (action: A, context: InvocationContext<C>) => Later<Result<R, T>>): Promise<Result<R, T>[]> {
    return this.#start(() => {
      const call = withoutBlocking(checked<CallFunction>(fn, "callParallel"));
      return callAtOnce(new AsyncCursor(this.#preparation), call);
    });
  }

  /** Passes a value through each action. One that faults, or gives undefined, leaves it as it was. */
  reduce<T>(
    fn: (value: Result<R, T>, action: A, context: InvocationContext<C>) => Later<Result<R, T>>,
    initial: Result<R, T>,
  ): Promise<Result<R, T>> {
    return this.#series(() => new Reduce(withoutBlocking(checked(fn, "reduce"), 1), initial));
  }

  /** The first result that is not null or undefined. Later extensions are not asked for their actions. */
  first<T>(
    fn: (action: A, context: InvocationContext<C>) => Later<Result<R, T> | null | undefined>,
  ): Promise<NonNullable<Result<R, T>> | undefined> {
    return this.#series(() => new First(withoutBlocking(checked(fn, "first"))));
  }

  /** Middleware, the first outermost. Time inside `next()` does not count towards its deadline. */
  around<T>(
    fn: (action: A, next: () => Promise<Result<R, T>>, context: InvocationContext<C>) => Later<Result<R, T>>,
    innermost: () => Later<Result<R, T>>,
  ): Promise<Result<R, T>> {
    return this.#start(() => {
      const [call, last] = [
        withoutBlocking(checked<AroundFunction>(fn, "around")),
        checked<() => unknown>(innermost, "around", "innermost"),
      ];
      return callAroundAsync(new AsyncCursor(this.#preparation), call, last);
    });
  }

  /**
   * Calls that extension's first action. Rejects with `EXTENSION_FAULT` if it faults, though after a timeout it may still
   * take effect, and with `UNKNOWN_ID` if it is absent or off.
   */
  one<T>(
    extensionId: string,
    fn: (action: A, context: InvocationContext<C>) => Later<Result<R, T>>,
  ): Promise<Result<R, T>> {
    return this.#start(() => callOneAsync(this.#preparation, extensionId, withoutBlocking(checked(fn, "one"))));
  }

  #series<T>(create: () => Method): Promise<T> {
    return this.#start(() => {
      const method = create();
      return callInSeries(new AsyncCursor(this.#preparation), method);
    });
  }

  /** Rejects rather than throws, without the ticks that an async function would add. */
  #start<T>(begin: () => Promise<unknown>): Promise<T> {
    try {
      return begin() as Promise<T>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** The actions or, if they are `rendered`, what their renderers give. */
  async #collect(rendered: boolean, like?: RendererLike<A, unknown>): Promise<unknown[]> {
    const given = like && asRenderer(typeof like === "function" ? withoutBlocking(like) : like);
    const results: unknown[] = [];
    const run = new AsyncRun(this.#preparation);
    try {
      await run.prepare();
      for (;;) {
        const next = run.next();
        const invocation = next instanceof Promise ? await next : next;
        if (!invocation) return results;
        const created = invocation.createAsync(run.timer);
        const actions = created instanceof Promise ? await created : created;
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
