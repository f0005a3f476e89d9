import { Emitter, type Undo, unknownEvent } from "../async/emitter.js";
import {
  checkArgument,
  checkFunction,
  checkIsOptions,
  checkMethods,
  isRecord,
  kindOf,
} from "../errors/check-arguments.js";
import { MortiseError, type Problem } from "../errors/errors.js";
import { consoleLogger, type Logger, unfailing } from "../errors/logger.js";
import { didYouMean } from "../errors/nearest-name.js";
import { refuseUnknownOptions } from "../errors/unknown-options.js";
import { Catalogue, type RegistryUpdate } from "./catalogue.js";
import { AsyncExtensionsInvoker } from "./dispatch/async-invoker.js";
import type { CallObserver, Dispatcher, ExtensionsFilter } from "./dispatch/dispatcher.js";
import { ExtensionsInvoker } from "./dispatch/invoker.js";
import type { Plan } from "./dispatch/plan.js";
import { Preparation } from "./dispatch/preparation.js";
import type { ScopeRules } from "./dispatch/scoping.js";
import { LoggingErrorHandlerFactory } from "./error-handlers.js";
import { createExtension, type Extension, type ExtensionDefinition } from "./extension.js";
import type { Factory } from "./factory.js";
import { FactoryOwner } from "./factory-owner.js";
import { asError, type Fault } from "./fault.js";
import { order } from "./order.js";
import type { ExtensionPoint } from "./point.js";
import type { ActionsOf, ClientArgument, ClientsOf, Points, PointUser, ResultsOf } from "./point-user.js";

export interface RegistryOptions {
  readonly logger?: Logger;
  readonly filter?: ExtensionsFilter;
  /** Milliseconds that `useAsync` waits for each call, where the point has no `timeout`. Default 10,000. */
  readonly callTimeout?: number;
  /** Milliseconds that disposal waits for iterations under way, and then for `dispose`. Default 10,000. */
  readonly unloadTimeout?: number;
}

export interface RegistryChange {
  /** The points whose extensions may now differ. */
  readonly pointIds: readonly string[];
}

type Item = ExtensionPoint | Extension;

/** Holds points and extensions, and hands out invokers. It does no I/O, and runs in a browser. */
export class Registry implements PointUser {
  readonly logger: Logger;
  /** @internal What Mortise itself logs with. It never throws. */
  readonly safeLogger: Logger;
  readonly #owner: FactoryOwner;
  readonly #catalogue: Catalogue;
  readonly #dispatcher: Dispatcher;
  readonly #attributes = new WeakMap<Item, Map<string, unknown>>();
  readonly #logging = new LoggingErrorHandlerFactory();
  readonly #changes: Emitter<RegistryChange>;
  readonly #faults: Emitter<Fault>;
  readonly #suspensions: Emitter<void>;

  constructor(options: RegistryOptions = {}) {
    checkRegistryOptions(options);
    const { logger = consoleLogger, filter, callTimeout = 10_000, unloadTimeout = 10_000 } = options;
    this.logger = logger;
    this.safeLogger = unfailing(logger);
    this.#owner = new FactoryOwner(unloadTimeout);
    this.#changes = new Emitter("change", this.safeLogger);
    this.#faults = new Emitter("fault", this.safeLogger);
    this.#suspensions = new Emitter("suspension", this.safeLogger);
    this.#dispatcher = {
      logger,
      filter,
      callTimeout,
      defaultErrorHandlerFactory: this.#logging,
      observer: undefined,
      scoping: undefined,
      plan: (pointIds) => this.#catalogue.plan(pointIds),
      attributes: (item) => this.#attributesOf(item),
      emitFault: (fault) => this.#faults.emit(fault),
      emitSuspension: () => this.#suspensions.emit(),
    };
    this.#catalogue = new Catalogue(this.#owner, this.#dispatcher, (problem) => this.#warn(problem));
  }

  /** Extensions that were waiting for this point attach to it. */
  registerExtensionPoint(point: ExtensionPoint): Undo {
    checkArgument(Object(point) === point, "registerExtensionPoint", "a `point` from defineExtensionPoint", point);
    return this.#register({ addPoints: [point] }, { removePoints: [point] });
  }

  /** The factories are disposed once no registered extension uses them. */
  registerExtension<A, C>(definition: ExtensionDefinition<A, C>): Undo {
    checkArgument(
      Object(definition) === definition,
      "registerExtension",
      "a `definition`: { id, extends, actionFactory }",
      definition,
    );
    const extension = createExtension(definition);
    return this.#register({ addExtensions: [extension] }, { removeExtensions: [extension] });
  }

  /**
   * Makes several changes in one step: no caller sees part of them, and if one is refused none is made.
   * @internal
   */
  update(update: RegistryUpdate): void {
    const removePoints = (update.removePoints ?? []).filter((item) => this.getExtensionPoint(item.id) === item);
    const removeExtensions = (update.removeExtensions ?? []).filter((item) => this.getExtension(item.id) === item);
    const effective = { ...update, removePoints, removeExtensions };
    this.#catalogue.check(effective);
    for (const item of [...(update.addPoints ?? []), ...(update.addExtensions ?? [])]) {
      for (const factory of factoriesOf(item)) this.#owner.acquire(factory);
    }
    const pointIds = [...this.#catalogue.apply(effective)];
    for (const item of [...removeExtensions, ...removePoints]) this.#release(item);
    for (const extension of update.addExtensions ?? []) {
      for (const problem of this.#catalogue.warningsOf(extension)) this.#warn(problem);
    }
    if (pointIds.length > 0) this.#changes.emit({ pointIds });
  }

  use<const P extends Points>(
    point: P,
    ...client: ClientArgument<P>
  ): ExtensionsInvoker<ActionsOf<P>, ResultsOf<P>, ClientsOf<P>>;
  use(point: Points, client?: unknown): ExtensionsInvoker {
    return new ExtensionsInvoker(new Preparation(this.#dispatcher, this.#plan(point), client));
  }

  useAsync<const P extends Points>(
    point: P,
    ...client: ClientArgument<P>
  ): AsyncExtensionsInvoker<ActionsOf<P>, ResultsOf<P>, ClientsOf<P>>;
  useAsync(point: Points, client?: unknown): AsyncExtensionsInvoker {
    return new AsyncExtensionsInvoker(new Preparation(this.#dispatcher, this.#plan(point), client));
  }

  get points(): ExtensionPoint[] {
    return [...this.#catalogue.points.values()];
  }

  /** All of them, with those that are disabled or wait for their point. */
  get extensions(): Extension[] {
    return [...this.#catalogue.extensions.values()];
  }

  getExtensionPoint(id: string): ExtensionPoint | undefined {
    return this.#catalogue.points.get(id);
  }

  getExtension(id: string): Extension | undefined {
    return this.#catalogue.extensions.get(id);
  }

  /** The extensions of one point in order, with the disabled ones. */
  getExtensions(point: ExtensionPoint | string): Extension[] {
    const id = typeof point === "string" ? point : point?.id;
    checkArgument(typeof id === "string", "getExtensions", "a point or its id as `point`", point);
    return order(this.#catalogue.extensionsOf(id)).sorted;
  }

  isEnabled(item: ExtensionPoint | Extension): boolean {
    checkItem(item, "isEnabled");
    return this.#catalogue.isEnabled(item);
  }

  /** An extension's latest fault, until `clearError` is called or the extension is replaced. */
  getFault(extension: Extension): Fault | undefined {
    if (extension) checkArgument(isRecord(extension), "getFault", "an `extension` from getExtension(id)", extension);
    return this.#catalogue.bindings.get(extension)?.fault;
  }

  /** @internal Tells when any extension's suspension begins or ends. */
  onSuspension(listener: () => void): Undo {
    return this.#suspensions.on(listener);
  }

  /** @internal When a suspended extension is tried again. */
  suspendedUntil(extension: Extension): Date | undefined {
    return this.#catalogue.bindings.get(extension)?.suspension?.until;
  }

  /**
   * For each extension: a point that is missing, a renderer that is ignored, a cycle in the order.
   * @internal
   */
  getWarnings(): Map<Extension, Problem[]> {
    return this.#catalogue.warnings();
  }

  getAttribute(item: ExtensionPoint | Extension, name: string): unknown {
    if (item) checkItem(item, "getAttribute");
    return this.#attributes.get(item)?.get(name);
  }

  /** Attributes last until their point or extension is unregistered. */
  setAttribute(item: ExtensionPoint | Extension, name: string, value: unknown): void {
    checkItem(item, "setAttribute");
    this.#attributesOf(item).set(name, value);
  }

  /** Logs a fault that happened outside `use`, and tells the "fault" listeners. One `source` cannot flood the log. */
  reportFault(fault: Fault, source: object = fault): void {
    checkArgument(isRecord(fault) && "error" in fault, "reportFault", "a `fault`: { phase, error }", fault);
    checkArgument(Object(source) === source, "reportFault", "an object as `source`", source);
    this.#faults.emit(fault);
    this.#logging.log(fault, source, this.logger);
  }

  /** @internal From the next `use` on, `observer` is told of each call into an extension. */
  observe(observer: CallObserver | undefined): void {
    this.#dispatcher.observer = observer;
  }

  on(event: "change", listener: (change: RegistryChange) => unknown): Undo;
  on(event: "fault", listener: (fault: Fault) => unknown): Undo;
  on(event: string, listener: (event: never) => unknown): Undo {
    if (event === "change") return this.#changes.on(listener as (change: RegistryChange) => unknown);
    if (event === "fault") return this.#faults.on(listener as (fault: Fault) => unknown);
    throw unknownEvent(event);
  }

  /** Unregisters every extension, and resolves when their factories are disposed. */
  async close(): Promise<void> {
    this.update({ removeExtensions: this.extensions });
    this.update({ removePoints: this.points });
    await this.#owner.settled();
  }

  /** @internal Gives what to call with the names of scopes that have changed, which gives the points that may differ. */
  scopeBy(rules: ScopeRules): (names: readonly string[]) => string[] {
    this.#catalogue.setScopeRules(rules);
    return (names) => this.#catalogue.forgetScopes(names);
  }

  /** @internal Lets `use` name a point that a bundle declares but that is not registered now. */
  expectPoint(id: string): void {
    this.#catalogue.expect(id);
  }

  #register(update: RegistryUpdate, reverse: RegistryUpdate): Undo {
    this.update(update);
    let undo: RegistryUpdate | undefined = reverse;
    return () => {
      if (undo) this.update(undo);
      undo = undefined;
    };
  }

  #plan(points: Points): Plan {
    if (Array.isArray(points)) return this.#catalogue.plan([...new Set(points.map((point) => this.#idOf(point)))]);
    const point = points as ExtensionPoint | string;
    return (
      this.#catalogue.builtPlan(typeof point === "string" ? point : point?.id) ??
      this.#catalogue.plan([this.#idOf(point)])
    );
  }

  #idOf(point: ExtensionPoint | string): string {
    const id = typeof point === "string" ? point : point?.id;
    if (this.#catalogue.hasSeen(id)) return id;
    if (typeof id !== "string")
      throw new MortiseError(
        "UNKNOWN_POINT",
        `Give a point, its id or a list of those as \`point\`, not ${kindOf(point)}.`,
      );
    const fix = didYouMean(id, this.#catalogue.points.keys()) || " Register it first, or list it in `points`.";
    throw new MortiseError("UNKNOWN_POINT", `There is no extension point "${id}".${fix}`);
  }

  #attributesOf(item: Item): Map<string, unknown> {
    const attributes = this.#attributes.get(item) ?? new Map<string, unknown>();
    this.#attributes.set(item, attributes);
    return attributes;
  }

  #release(item: Item): void {
    this.#attributes.delete(item);
    const [pointId, extensionId] = "pointId" in item ? [item.pointId, item.id] : [item.id, undefined];
    const report = (error: unknown): void =>
      this.reportFault({ pointId, extensionId, bundleId: item.bundle?.id, phase: "dispose", error: asError(error) });
    for (const factory of factoriesOf(item)) this.#owner.release(factory, report);
  }

  #warn(problem: Problem): void {
    this.safeLogger.warn({ code: problem.code }, problem.message);
  }
}

function checkRegistryOptions(options: RegistryOptions): void {
  const callee = "new Registry";
  checkIsOptions(options, callee);
  refuseUnknownOptions(options, ["logger", "filter", "callTimeout", "unloadTimeout"]);
  const { logger, filter } = options;
  // A logger may lack the levels that its program never comes to.
  if (logger && ![logger.warn, logger.info, logger.debug].some(Boolean))
    checkMethods(logger, ["error"], callee, "logger");
  if (filter) checkFunction(filter, callee, "filter");
  for (const name of ["callTimeout", "unloadTimeout"] as const)
    checkArgument(!Number.isNaN(Number(options[name] ?? 0)), callee, `milliseconds as \`${name}\``, options[name]);
}

function checkItem(item: Item, callee: string): void {
  checkArgument(isRecord(item), callee, "an `item` from getExtension(id) or getExtensionPoint(id)", item);
}

function factoriesOf(item: Item): (Factory | undefined)[] {
  return [item.rendererFactory, "pointId" in item ? item.actionFactory : item.errorHandlerFactory];
}
