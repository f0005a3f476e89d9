import type { Binding } from "./binding.js";
import { CallTimer } from "./call-timer.js";
import { Invocation, NO_ACTIONS } from "./invocation.js";
import type { Plan } from "./plan.js";
import type { Preparation } from "./preparation.js";

/** Goes through the actions of one asynchronous use. Until `end`, a change waits with disposing their factories. */
export class AsyncCursor {
  readonly timer = new CallTimer();
  readonly client: unknown;
  /** The current action, and whose it is. */
  action: unknown;
  binding!: Binding;
  /** Of the latest extension that was asked for its actions. */
  invocation: Invocation | undefined;
  readonly #preparation: Preparation;
  readonly #plan: Plan;
  readonly #only: readonly Binding[] | undefined;
  readonly #constant: readonly (readonly unknown[])[] | undefined;
  #invocations: readonly Invocation[] | undefined;
  #position = 0;
  #actions = NO_ACTIONS;
  #offset = 0;

  constructor(preparation: Preparation, only?: readonly Binding[]) {
    this.client = preparation.client;
    this.#preparation = preparation;
    this.#plan = preparation.plan();
    this.#only = only;
    this.#constant = only ? undefined : preparation.constantOfEach();
    this.#plan.hold();
  }

  /** Whether there is another action. A promise only where something has to be awaited. */
  advance(): boolean | Promise<boolean> {
    for (;;) {
      if (this.#offset < this.#actions.length) {
        // Only a use that has outlasted `unloadTimeout` meets a factory that is gone.
        if (this.binding.actionFactory.disposed) {
          if (this.#offset === 0) return this.#replace();
        } else {
          this.action = this.#actions[this.#offset++];
          return true;
        }
      }
      this.#offset = 0;
      this.#actions = NO_ACTIONS;
      if (this.#constant !== undefined) {
        if (this.#position === this.#constant.length) return false;
        this.binding = this.#plan.bindings[this.#position] as Binding;
        this.#actions = this.#constant[this.#position++] as readonly unknown[];
        continue;
      }
      if (this.#invocations === undefined) return this.#prepare();
      const invocation = this.#invocations[this.#position++];
      if (invocation === undefined) return false;
      this.binding = invocation.binding;
      if (this.binding.actionFactory.disposed) return this.#replace();
      this.invocation = invocation;
      const created = invocation.createAsync(this.timer, true);
      if (created instanceof Promise) return created.then((actions) => this.#continueWith(actions));
      this.#actions = created;
    }
  }

  /** Call it once. */
  end(): void {
    this.timer.stop();
    this.#plan.release();
  }

  async #prepare(): Promise<boolean> {
    const preparation = this.#preparation;
    this.#invocations = await (this.#only
      ? preparation.invocationsOf(this.#only, this.timer)
      : preparation.invocationsAsync(this.timer));
    return this.advance();
  }

  async #replace(): Promise<boolean> {
    const successor = await this.#preparation.successorAsync(new Invocation(this.binding, this.client), this.timer);
    if (!successor) return this.#continueWith(NO_ACTIONS);
    this.binding = successor.binding;
    this.invocation = successor;
    return this.#continueWith(await successor.createAsync(this.timer, true));
  }

  #continueWith(actions: readonly unknown[]): boolean | Promise<boolean> {
    this.#actions = actions;
    return this.advance();
  }
}
