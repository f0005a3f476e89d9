/** What went wrong while something was done ahead, for the blocking call that follows, so that it does not try again. */
export class PendingFailure {
  #failure: { readonly error: unknown } | undefined;

  /** Never rejects. */
  async keep(work: Promise<unknown>): Promise<void> {
    this.#failure = await work.then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
  }

  /** All that waited for the same work get it. Later calls do not. */
  throwIfAny(): void {
    const failure = this.#failure;
    if (!failure) return;
    queueMicrotask(() => {
      if (this.#failure === failure) this.#failure = undefined;
    });
    throw failure.error;
  }
}
