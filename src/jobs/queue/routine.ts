/** Runs a task on a timer and on request, one run at a time. Requests during a run make one more. */
export class Routine {
  readonly #task: () => Promise<void>;
  readonly #timer: NodeJS.Timeout;
  #running: Promise<void> | undefined;
  #again = false;
  #stopped = false;

  /** `task` must not reject. The timer does not keep the process alive. */
  constructor(interval: number, task: () => Promise<void>) {
    this.#task = task;
    this.#timer = setInterval(() => this.#running ?? this.request(), interval).unref();
  }

  /** Resolves when a run that began after this call has ended. */
  request(): Promise<void> {
    this.#again = true;
    this.#running ??= this.#run();
    return this.#running;
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearInterval(this.#timer);
    await this.#running;
  }

  async #run(): Promise<void> {
    await undefined;
    while (this.#again && !this.#stopped) {
      this.#again = false;
      await this.#task();
    }
    this.#running = undefined;
  }
}
