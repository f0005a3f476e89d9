import type { Factory } from "./factory.js";
import { LazyFactory, type Provided } from "./lazy-factory.js";

interface Share {
  readonly lazy: LazyFactory;
  users: number;
}

/** Disposes a ready-made factory once nothing registered uses it. A `LazyFactory` is left to its maker. */
export class FactoryOwner {
  readonly #shares = new Map<Factory, Share>();
  readonly #disposals = new Set<Promise<void>>();
  readonly #timeout: number;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  acquire(factory: Provided<Factory> | undefined): void {
    if (!factory || factory instanceof LazyFactory) return;
    const share = this.#shares.get(factory) ?? { lazy: new LazyFactory(() => factory), users: 0 };
    share.lazy.get();
    share.users++;
    this.#shares.set(factory, share);
  }

  /** The factory must have been acquired. */
  lazy<F extends Factory>(factory: Provided<F>): LazyFactory<F> {
    return factory instanceof LazyFactory ? factory : ((this.#shares.get(factory) as Share).lazy as LazyFactory<F>);
  }

  release(factory: Provided<Factory> | undefined, onError: (error: unknown) => void): void {
    const share = factory && this.#shares.get(factory);
    if (!share || --share.users > 0) return;
    const disposal = Promise.resolve()
      .then(() => {
        // Unregistering and registering again in one go keeps the factory.
        if (share.users === 0 && this.#shares.delete(factory)) return share.lazy.dispose(this.#timeout);
        return undefined;
      })
      .catch(onError)
      .finally(() => this.#disposals.delete(disposal));
    this.#disposals.add(disposal);
  }

  async settled(): Promise<void> {
    await Promise.all(this.#disposals);
  }
}
