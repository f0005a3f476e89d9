import { BE_SYNCHRONOUS, isPromise, refusePromise } from "../../async/deadline.js";
import { MortiseError, messageOf } from "../../errors/errors.js";
import type { Logger } from "../../errors/logger.js";
import { discreetly, unfailing } from "../../errors/logger.js";
import type { Bundle } from "../bundle.js";
import type { Extension } from "../extension.js";
import type { ActionFactory, ErrorHandler, InvocationContext, Renderer } from "../factory.js";
import { asError, type Fault, type FaultPhase, faultError, passToCaller } from "../fault.js";
import { nonBlocking } from "../isolated.js";
import type { ExtensionPoint } from "../point.js";
import { Refusal } from "../refusal.js";
import type { Binding } from "./binding.js";
import type { CallTimer } from "./call-timer.js";

export const NO_ACTIONS: readonly unknown[] = [];

/**
 * One extension's part in one use. Factories see it as their context.
 * Every call into an extension's code is made here, and what goes wrong becomes a fault.
 */
export class Invocation implements InvocationContext {
  // One is made for each extension on each use. Class fields and #names would make a whole use a sixth slower.
  declare readonly client: unknown;
  declare readonly point: ExtensionPoint;
  declare readonly extension: Extension;
  declare readonly bundle: Bundle | undefined;
  declare readonly binding: Binding;
  // These are added only to the few that need them.
  /** Its latest fault in this use. */
  declare fault: Fault | undefined;
  declare controller: AbortController | undefined;
  /** When its call began, while profiling. */
  declare began: number | undefined;

  constructor(binding: Binding, client: unknown) {
    this.client = client;
    this.point = binding.point;
    this.extension = binding.extension;
    this.bundle = binding.bundle;
    this.binding = binding;
  }

  get logger(): Logger {
    const { logger } = this.binding.dispatcher;
    return this.bundle ? discreetly(logger) : logger;
  }

  get scope(): string | undefined {
    return this.binding.dispatcher.scoping?.scopeOf(this.client);
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  getAttribute(name: string): unknown {
    const { dispatcher } = this.binding;
    const own = dispatcher.attributes(this.extension);
    return own.has(name) ? own.get(name) : dispatcher.attributes(this.point).get(name);
  }

  setAttribute(name: string, value: unknown): void {
    this.binding.dispatcher.attributes(this.extension).set(name, value);
  }

  /** Whether the extension takes part. */
  prepare(): boolean {
    const { binding } = this;
    if (binding.factory === undefined && !this.load()) return false;
    if (binding.prepareContext === undefined) return true;
    try {
      const answer = binding.prepareContext.call(binding.factory, this);
      return answer === true || refusePromise(answer, "prepareContext") !== false;
    } catch (error) {
      this.fail("prepare", error);
      return false;
    }
  }

  /** A promise only if the factory gives one. */
  prepareAsync(timer: CallTimer): boolean | Promise<boolean> {
    const starting = this.binding.isIsolated ? this.binding.whenReady() : undefined;
    if (starting === undefined) return this.prepareWhenReady(timer);
    // Start-up counts towards no call's deadline.
    timer.stop();
    return starting.then(() => this.prepareWhenReady(timer));
  }

  private prepareWhenReady(timer: CallTimer): boolean | Promise<boolean> {
    const { binding } = this;
    if (binding.factory === undefined && !this.load()) return false;
    try {
      const answer = binding.prepareContextAsync?.call(binding.factory, this);
      return isPromise(answer) ? this.awaitPreparation(timer, answer) : answer !== false;
    } catch (error) {
      this.fail("prepare", error);
      return false;
    }
  }

  prepareRenderer(): void {
    try {
      refusePromise(this.binding.rendererFactory?.get().prepareContext?.(this), "prepareContext");
    } catch (error) {
      this.fail("prepare", error);
    }
  }

  async prepareRendererAsync(timer: CallTimer): Promise<void> {
    const lazy = this.binding.rendererFactory;
    try {
      lazy?.calls.begin();
      await this.wait(timer, nonBlocking(lazy?.get())?.prepareContext?.(this), "prepareContext");
    } catch (error) {
      this.fail("prepare", error);
    } finally {
      lazy?.calls.end();
    }
  }

  /** For an extension that `prepare` has let in. With `forCall`, it is the call that shows whether the extension works. */
  create(forCall?: boolean): readonly unknown[] {
    const { binding } = this;
    if (binding.suspension?.admit(forCall) === false) return NO_ACTIONS;
    let actions: unknown;
    try {
      actions = binding.getActions?.call(binding.factory, this);
      if (actions === binding.checked && binding.suspension === undefined) return binding.checked ?? NO_ACTIONS;
      if (!Array.isArray(actions)) refusePromise(actions, "getActions");
    } catch (error) {
      this.fail("create", error);
      return NO_ACTIONS;
    }
    return this.accept(actions, forCall);
  }

  /** A promise only if the factory gives one. */
  createAsync(timer: CallTimer, forCall?: boolean): readonly unknown[] | Promise<readonly unknown[]> {
    const { factory, getActionsAsync, suspension } = this.binding;
    if (suspension?.admit(forCall) === false) return NO_ACTIONS;
    let actions: unknown;
    try {
      actions = getActionsAsync?.call(factory, this);
      if (isPromise(actions)) return this.awaitActions(timer, actions, forCall);
    } catch (error) {
      this.fail("create", error);
      return NO_ACTIONS;
    }
    return this.accept(actions, forCall);
  }

  /** Undefined if there is none, or making it failed. With `required`, having none is a fault too. */
  renderer(required: boolean): Renderer | undefined {
    try {
      const factory = this.binding.rendererFactory;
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
      this.binding.suspension?.succeed("render");
    } catch (error) {
      this.fail("render", error, { action });
    }
  }

  async renderAsync(renderer: Renderer, action: unknown, results: unknown[], timer: CallTimer): Promise<void> {
    const { calls } = this.binding;
    try {
      calls.begin();
      results.push(await this.wait(timer, nonBlocking(renderer).render(action, this), "render"));
      this.binding.suspension?.succeed("render");
    } catch (error) {
      this.fail("render", error, { action });
    } finally {
      calls.end();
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
    this.binding.fault = this.fault = fault;
    if (this.binding.suspension?.fail(phase)) {
      const { pointId, extensionId, bundleId } = fault;
      const message = `"${extensionId}" has had ${this.point.suspendAfter} faults in a row, and is suspended. It is tried once every 30 s.`;
      unfailing(this.logger).warn({ pointId, extensionId, bundleId }, message);
    }
    this.binding.dispatcher.emitFault(fault);
    try {
      const handled = this.point.onError ? this.point.onError(fault) : this.errorHandler().handleError(fault);
      if (isPromise(handled)) handled.then(undefined, (error) => this.logHandlerFailure(error));
    } catch (error) {
      throw passToCaller(error);
    }
    if (this.point.failClosed) throw faultError("POINT_CLOSED", fault);
  }

  /** For one that is the context of one asynchronous call on an action. Until `endCall` its factory is not disposed. */
  beginCall(): void {
    this.binding.calls.begin();
    this.startClock();
  }

  startClock(): void {
    if (this.binding.dispatcher.observer !== undefined) this.began = performance.now();
  }

  /** `excluded` milliseconds were not the extension's. */
  endCall(excluded = 0): void {
    const { calls, dispatcher } = this.binding;
    calls.end();
    if (this.began !== undefined)
      dispatcher.observer?.(this.extension, "call", performance.now() - this.began - excluded);
  }

  /** What a call on an action threw is a fault, unless it is a refusal. */
  failCall(thrown: unknown, action: unknown): void {
    if (thrown instanceof Refusal) {
      this.binding.suspension?.succeed("call");
      throw passToCaller(thrown);
    }
    this.fail("call", thrown, { action });
  }

  private async awaitPreparation(timer: CallTimer, answer: PromiseLike<unknown>): Promise<boolean> {
    const { calls } = this.binding;
    try {
      calls.begin();
      return (await this.wait(timer, answer, "prepareContext")) !== false;
    } catch (error) {
      this.fail("prepare", error);
      return false;
    } finally {
      calls.end();
    }
  }

  private async awaitActions(
    timer: CallTimer,
    promised: PromiseLike<unknown>,
    forCall?: boolean,
  ): Promise<readonly unknown[]> {
    const { calls } = this.binding;
    let actions: unknown;
    try {
      calls.begin();
      actions = await this.wait(timer, promised, "getActions");
    } catch (error) {
      this.fail("create", error);
      return NO_ACTIONS;
    } finally {
      calls.end();
    }
    return this.accept(actions, forCall);
  }

  private load(): ActionFactory | undefined {
    try {
      return this.binding.load();
    } catch (error) {
      this.fail("load", error);
      return undefined;
    }
  }

  private accept(given: unknown, forCall?: boolean): readonly unknown[] {
    const { binding } = this;
    const actions = (given ?? NO_ACTIONS) as readonly unknown[];
    if (actions !== binding.checked && actions !== NO_ACTIONS) {
      let violation: { readonly error: unknown; readonly action?: unknown } | undefined;
      try {
        violation = binding.violation(actions);
      } catch (error) {
        violation = { error };
      }
      binding.checked = violation ? undefined : actions;
      if (violation) {
        const { error, ...detail } = violation;
        this.fail("create", error, detail);
        return NO_ACTIONS;
      }
    }
    if (!forCall || actions.length === 0) binding.suspension?.succeed("create");
    return actions;
  }

  private wait(timer: CallTimer, result: unknown, method: string): unknown {
    return isPromise(result) ? timer.wait(result, this, method) : result;
  }

  private errorHandler(): ErrorHandler {
    try {
      const handler = refusePromise(
        this.binding.errorHandlerFactory?.get().getErrorHandler(this),
        "getErrorHandler",
        BE_SYNCHRONOUS,
      );
      if (typeof handler?.handleError === "function") return handler;
    } catch (error) {
      this.logHandlerFailure(error);
    }
    return this.binding.dispatcher.defaultErrorHandlerFactory.getErrorHandler(this);
  }

  private logHandlerFailure(thrown: unknown): void {
    const error = new Error(`The point's error handler failed too: ${messageOf(thrown)}`, { cause: thrown });
    const fault = { ...(this.binding.fault as Fault), error };
    this.binding.dispatcher.defaultErrorHandlerFactory.getErrorHandler(this).handleError(fault);
  }
}
