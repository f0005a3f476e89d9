import type { Attachment } from "./attachment.js";
import type { Bundle } from "./bundle.js";
import { BE_SYNCHRONOUS, isPromise, refusePromise, withDeadline } from "./deadline.js";
import { MortiseError, messageOf } from "./errors.js";
import type { Extension } from "./extension.js";
import type { ActionFactory, ErrorHandler, InvocationContext, Renderer } from "./factory.js";
import { asError, type Fault, type FaultPhase, faultError } from "./fault.js";
import type { LazyFactory } from "./lazy-factory.js";
import type { Logger } from "./logger.js";
import type { Dispatcher } from "./plan.js";
import type { ExtensionPoint } from "./point.js";

export const NO_ACTIONS: readonly unknown[] = [];

/**
 * One extension's part in one use. Factories see it as their context.
 * Every call into an extension's code is made here, and what goes wrong becomes a fault.
 */
export class Invocation implements InvocationContext {
  readonly client: unknown;
  readonly point: ExtensionPoint;
  readonly extension: Extension;
  readonly bundle: Bundle | undefined;
  readonly #attachment: Attachment;
  readonly #dispatcher: Dispatcher;

  constructor(attachment: Attachment, client: unknown, dispatcher: Dispatcher) {
    this.client = client;
    this.point = attachment.point;
    this.extension = attachment.extension;
    this.bundle = attachment.extension.bundle;
    this.#attachment = attachment;
    this.#dispatcher = dispatcher;
  }

  get logger(): Logger {
    return this.#dispatcher.logger;
  }

  get attachment(): Attachment {
    return this.#attachment;
  }

  getAttribute(name: string): unknown {
    const own = this.#dispatcher.attributes(this.extension);
    return own.has(name) ? own.get(name) : this.#dispatcher.attributes(this.point).get(name);
  }

  setAttribute(name: string, value: unknown): void {
    this.#dispatcher.attributes(this.extension).set(name, value);
  }

  /** Whether the extension takes part. */
  prepare(): boolean {
    const factory = this.#load();
    if (!factory?.prepareContext) return factory !== undefined;
    try {
      return refusePromise(factory.prepareContext(this), "prepareContext") !== false;
    } catch (error) {
      this.fail("prepare", error);
      return false;
    }
  }

  async prepareAsync(): Promise<boolean> {
    const factory = this.#load();
    if (!factory?.prepareContext) return factory !== undefined;
    try {
      return (await this.#await(factory.prepareContext(this), "prepareContext")) !== false;
    } catch (error) {
      this.fail("prepare", error);
      return false;
    }
  }

  prepareRenderer(): void {
    try {
      refusePromise(this.#attachment.rendererFactory?.get().prepareContext?.(this), "prepareContext");
    } catch (error) {
      this.fail("prepare", error);
    }
  }

  async prepareRendererAsync(): Promise<void> {
    const lazy = this.#attachment.rendererFactory;
    try {
      await this.#await(lazy?.get().prepareContext?.(this), "prepareContext", lazy);
    } catch (error) {
      this.fail("prepare", error);
    }
  }

  create(): readonly unknown[] {
    let actions: unknown;
    try {
      actions = refusePromise(this.#attachment.load().getActions(this), "getActions");
    } catch (error) {
      this.fail("create", error);
    }
    return this.#accept(actions);
  }

  async createAsync(): Promise<readonly unknown[]> {
    let actions: unknown;
    try {
      actions = await this.#await(this.#attachment.load().getActions(this), "getActions");
    } catch (error) {
      this.fail("create", error);
    }
    return this.#accept(actions);
  }

  /** Undefined if there is none, or making it failed. With `required`, having none is a fault too. */
  renderer(required: boolean): Renderer | undefined {
    try {
      const factory = this.#attachment.rendererFactory;
      if (factory) return refusePromise(factory.get().getRenderer(this), "getRenderer", BE_SYNCHRONOUS);
      if (!required) return undefined;
      const reason = "Neither the point nor the extension has a renderer factory. Add one, or call render(renderer).";
      throw new MortiseError("NO_RENDERER", reason);
    } catch (error) {
      this.fail("render", error);
      return undefined;
    }
  }

  render(renderer: Renderer, action: unknown, results: unknown[]): void {
    try {
      results.push(refusePromise(renderer.render(action, this), "render"));
    } catch (error) {
      this.fail("render", error, { action });
    }
  }

  async renderAsync(renderer: Renderer, action: unknown, results: unknown[]): Promise<void> {
    try {
      results.push(await this.#await(renderer.render(action, this), "render"));
    } catch (error) {
      this.fail("render", error, { action });
    }
  }

  /** Reports a fault. Throws if the point is fail-closed, or its handler throws. */
  fail(phase: FaultPhase, thrown: unknown, detail?: { readonly action?: unknown }): void {
    const fault: Fault = {
      pointId: this.point.id,
      extensionId: this.extension.id,
      bundleId: this.bundle?.id,
      phase,
      error: asError(thrown),
      ...detail,
    };
    this.#attachment.fault = fault;
    this.#dispatcher.emitFault(fault);
    const handled = this.point.onError ? this.point.onError(fault) : this.#errorHandler().handleError(fault);
    if (isPromise(handled)) handled.then(undefined, (error) => this.#logHandlerFailure(error));
    if (this.point.failClosed) throw faultError("POINT_CLOSED", fault);
  }

  #load(): ActionFactory | undefined {
    try {
      return this.#attachment.load();
    } catch (error) {
      this.fail("load", error);
      return undefined;
    }
  }

  #accept(actions: unknown): readonly unknown[] {
    if (actions === undefined || actions === null) return NO_ACTIONS;
    if (actions === this.#attachment.checked) return actions as unknown[];
    let breach: { readonly error: unknown; readonly action?: unknown } | undefined;
    try {
      breach = this.#attachment.breach(actions);
    } catch (error) {
      breach = { error };
    }
    this.#attachment.checked = breach ? undefined : actions;
    if (!breach) return actions as unknown[];
    const { error, ...detail } = breach;
    this.fail("create", error, detail);
    return NO_ACTIONS;
  }

  #await(result: unknown, method: string, lazy: LazyFactory = this.#attachment.actionFactory): unknown {
    if (!isPromise(result)) return result;
    lazy.calls.begin();
    const timeout = this.point.timeout ?? this.#dispatcher.callTimeout;
    return withDeadline(result, timeout, `${method} of "${this.extension.id}"`).finally(() => lazy.calls.end());
  }

  #errorHandler(): ErrorHandler {
    try {
      const handler = refusePromise(
        this.#attachment.errorHandlerFactory?.get().getErrorHandler(this),
        "getErrorHandler",
        BE_SYNCHRONOUS,
      );
      if (typeof handler?.handleError === "function") return handler;
    } catch (error) {
      this.#logHandlerFailure(error);
    }
    return this.#dispatcher.defaultErrorHandlerFactory.getErrorHandler(this);
  }

  #logHandlerFailure(thrown: unknown): void {
    const error = new Error(`The point's error handler failed too: ${messageOf(thrown)}`, { cause: thrown });
    const fault = { ...(this.#attachment.fault as Fault), error };
    this.#dispatcher.defaultErrorHandlerFactory.getErrorHandler(this).handleError(fault);
  }
}
