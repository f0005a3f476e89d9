import { Activity } from "../async/activity.js";
import { withDeadline } from "../async/deadline.js";
import { checkFunction } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";
import type { Factory, FactoryMethod } from "./factory.js";
import { hasMethod } from "./factory.js";

/**
 * A factory that is made at first use. A failure to make it is remembered, not repeated.
 * Several extensions can share one, and whoever made it disposes it.
 */
export class LazyFactory<F extends object = object> {
  #iterations: Activity | undefined;
  #calls: Activity | undefined;
  #create: (() => F) | undefined;
  #factory: F | undefined;
  #failure: { readonly error: unknown } | undefined;
  #disposed = false;
  #disposal: Promise<void> | undefined;
  /** @internal For an isolated bundle's: does, without blocking, what getting or calling it would wait for. */
  declare prepare: (() => Promise<void> | undefined) | undefined;

  constructor(create: () => F) {
    checkFunction(create, "new LazyFactory", "create");
    this.#create = create;
  }

  /** @internal Asynchronous iterations that began with this factory. */
  get iterations(): Activity {
    this.#iterations ??= new Activity();
    return this.#iterations;
  }

  /** @internal Its own promises that have neither settled nor timed out. */
  get calls(): Activity {
    this.#calls ??= new Activity();
    return this.#calls;
  }

  get disposed(): boolean {
    return this.#disposed;
  }

  /** @internal Undefined if there is nothing to wait for. It never rejects. */
  whenReady(): Promise<void> | undefined {
    return this.#failure || this.#disposed ? undefined : this.prepare?.();
  }

  get(): F {
    if (this.#factory) return this.#factory;
    if (this.#failure) throw this.#failure.error;
    const create = this.#create;
    if (!create) {
      const state = this.#disposed ? "has been disposed" : "is needed to make itself";
      throw new MortiseError("INVALID_FACTORY", `The factory ${state}.`);
    }
    this.#create = undefined;
    try {
      this.#factory = create();
      return this.#factory;
    } catch (error) {
      // An isolated bundle's runtime is started again.
      if (error instanceof MortiseError && error.code === "RUNTIME_STOPPED") this.#create = create;
      else this.#failure = { error };
      throw error;
    }
  }

  /** Waits for work under way, then calls the factory's `dispose`. `timeout` bounds each of the two. */
  dispose(timeout = 10_000): Promise<void> {
    this.#disposal ??= this.#dispose(timeout);
    return this.#disposal;
  }

  async #dispose(timeout: number): Promise<void> {
    // Even with nothing under way this yields once, which lets a synchronous iteration finish.
    await withDeadline(this.iterations.idle(), timeout, "An iteration").catch(() => {});
    this.#disposed = true;
    await this.calls.idle();
    const factory: Factory | undefined = this.#factory;
    this.#create = this.#factory = this.#failure = undefined;
    await withDeadline(factory?.dispose?.(), timeout, "dispose()");
  }
}

/** A factory, or the means to make it later. */
export type Provided<F extends object> = F | LazyFactory<F>;

export function checkFactory(id: string, key: string, factory: unknown, method: FactoryMethod): void {
  if (factory instanceof LazyFactory || hasMethod(factory, method)) return;
  const fix = typeof factory === "function" ? " Pass an instance, not a class or a function." : "";
  throw new MortiseError("INVALID_FACTORY", `The \`${key}\` of "${id}" must be an object with ${method}().${fix}`);
}
