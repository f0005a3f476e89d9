import { CallTimer } from "./call-timer.js";
import type { Invocation } from "./invocation.js";
import type { Plan } from "./plan.js";
import type { Preparation } from "./preparation.js";

/** One asynchronous pass over the extensions. The factories it began with are not disposed until it ends. */
export class AsyncRun {
  readonly timer = new CallTimer();
  readonly #preparation: Preparation;
  #held: Plan["bindings"];
  #invocations: readonly Invocation[] = [];
  #position = 0;

  constructor(preparation: Preparation) {
    this.#preparation = preparation;
    this.#held = preparation.plan().bindings;
    for (const { actionFactory, rendererFactory } of this.#held) {
      actionFactory.iterations.begin();
      rendererFactory?.iterations.begin();
    }
  }

  async prepare(): Promise<void> {
    this.#invocations = await this.#preparation.invocationsAsync(this.timer);
  }

  /** The next extension that takes part. It is a promise only where one has been replaced on the way. */
  next(): Invocation | undefined | Promise<Invocation | undefined> {
    const planned = this.#invocations[this.#position++];
    if (!planned?.binding.actionFactory.disposed) return planned;
    return this.#preparation.successorAsync(planned, this.timer).then((successor) => successor ?? this.next());
  }

  /** Calling it again does nothing. */
  end(): void {
    this.timer.stop();
    for (const { actionFactory, rendererFactory } of this.#held) {
      actionFactory.iterations.end();
      rendererFactory?.iterations.end();
    }
    this.#held = this.#invocations = [];
  }
}
