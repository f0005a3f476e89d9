/** Runs tasks one at a time, in the order they were given. */
export class Queue {
  #last: Promise<void> = Promise.resolve();
  #leave = (): void => {};

  async run<T>(task: () => T | Promise<T>): Promise<T> {
    await this.#enter();
    try {
      return await task();
    } finally {
      this.#leave();
    }
  }

  /** For the running task: lets others run during `wait`, and then goes on after them. */
  async stepAside(wait: () => Promise<void>): Promise<void> {
    this.#leave();
    await wait().finally(() => this.#enter());
  }

  async #enter(): Promise<void> {
    const previous = this.#last;
    let leave = (): void => {};
    this.#last = new Promise((resolve) => {
      leave = resolve;
    });
    await previous;
    this.#leave = leave;
  }
}
