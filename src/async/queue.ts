/** Runs tasks one at a time, in the order they were given. */
export class Queue {
  #last: Promise<void> = Promise.resolve();

  run<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.#last.then(task);
    const forget = (): void => {};
    this.#last = result.then(forget, forget);
    return result;
  }
}
