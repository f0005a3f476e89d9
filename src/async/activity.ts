/** Counts work under way, so that disposal can wait for it. */
export class Activity {
  #count = 0;
  #wake: (() => void) | undefined;

  get busy(): boolean {
    return this.#count > 0;
  }

  begin(): void {
    this.#count++;
  }

  end(): void {
    if (--this.#count === 0) this.#wake?.();
  }

  /** For one waiter at a time. */
  idle(): Promise<void> | undefined {
    if (!this.busy) return undefined;
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }
}
