import { MortiseError, messageOf } from "../../errors/errors.js";
import type { Extension } from "../extension.js";
import type { Renderer } from "../factory.js";
import type { ExtensionPoint } from "../point.js";
import { type Invocation, NO_ACTIONS } from "./invocation.js";

/** What both iterators know about the action that `next` returned last. */
export abstract class ActionCursor<A> {
  /** The extension whose actions are being handed out. `hasNext` can move it ahead of `#current`. */
  #source: Invocation | undefined;
  #actions: readonly unknown[] = NO_ACTIONS;
  #offset = 0;
  #current: Invocation | undefined;
  #action: unknown;
  #rendererOwner: Invocation | undefined;
  #renderer: Renderer | undefined;

  /** The extension that made the current action. Undefined before the first. */
  get extension(): Extension | undefined {
    return this.#current?.extension;
  }

  get point(): ExtensionPoint | undefined {
    return this.#current?.point;
  }

  /** The renderer for the current action, if the point or the extension has one. */
  get renderer(): Renderer<A> | undefined {
    return this.findRenderer(false);
  }

  /** Hands a failure in using the current action to the point's error handler. */
  setError(error: unknown, message?: string): void {
    const reported =
      message === undefined
        ? error
        : new MortiseError("EXTENSION_FAULT", `${message}: ${messageOf(error)}`, { cause: error });
    this.invocation.fail("use", reported, { action: this.#action });
  }

  /** Forgets the latest fault of the current action's extension. */
  clearError(): void {
    this.invocation.binding.fault = undefined;
  }

  /** @internal */
  get invocation(): Invocation {
    if (this.#current) return this.#current;
    throw new MortiseError("INVALID_ARGUMENT", "The iterator has no current action. Call next() first.");
  }

  /** @internal */
  findRenderer(required: boolean): Renderer | undefined {
    if (this.#rendererOwner !== this.#current) {
      this.#rendererOwner = this.#current;
      this.#renderer = this.#current?.renderer(required);
    }
    return this.#renderer;
  }

  /** @internal */
  protected get drained(): boolean {
    return this.#offset >= this.#actions.length;
  }

  /** @internal */
  protected fill(source: Invocation | undefined, actions: readonly unknown[]): void {
    this.#source = source;
    this.#actions = actions;
    this.#offset = 0;
  }

  /** @internal */
  protected take(): IteratorYieldResult<A> {
    this.#current = this.#source;
    this.#action = this.#actions[this.#offset++];
    return { done: false, value: this.#action as A };
  }
}
