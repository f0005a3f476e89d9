import type { z } from "zod";
import { BE_SYNCHRONOUS, refusePromise } from "../../../async/deadline.js";
import type { Logger } from "../../../errors/logger.js";
import type { ActionFactory, InvocationContext, RendererFactory } from "../../../registry/factory.js";
import type { Fault } from "../../../registry/fault.js";
import type { CrossingType } from "../../../registry/isolated.js";
import type { Registry } from "../../../registry/registry.js";
import type { DataAccess } from "../../../storage/access.js";
import type { BundleInstance, RuntimeOptions } from "../../bundle-instance.js";
import type { GuestCalls, GuestSetup, HostCalls } from "./calls.js";
import { AsModule } from "./codec.js";
import { DATA_TYPES } from "./data-types.js";
import type { Frame } from "./frame.js";
import { GuestContexts } from "./guest-context.js";
import { Peer } from "./peer.js";
import { schemaType } from "./schema-type.js";
import { WEB_TYPES } from "./web-types.js";
import { ROOT } from "./wire.js";

/** What a `BundleInstance` is made with. All of it leads to the host. */
export interface HostAccess {
  readonly calls: HostCalls;
  readonly required: readonly BundleInstance[];
  readonly options: RuntimeOptions;
  readonly registry: Registry;
}

/** What differs between a child process and a sandbox. */
export interface Platform {
  send(frame: Frame): void;
  /** Blocks for the next urgent frame. It may hand that to `GuestSide.receive` itself, and give nothing. */
  receive(): Frame | undefined;
  zod(): typeof z;
  readonly types?: readonly CrossingType[];
  /** The guest's own copy of one of Mortise's modules or of zod, if the specifier names one. */
  ownModule(specifier: string): unknown;
  /** The same for a built-in class. */
  ownClass(name: string): unknown;
  open(setup: GuestSetup, host: HostAccess): BundleInstance;
}

export interface GuestSide {
  /** For the frames that are not urgent, when no call to the host is under way. */
  receive(frame: Frame): void;
  /** For what the bundle's code throws outside any call. */
  reportUncaught(error: unknown): void;
  readonly handles: Peer["handles"];
}

/** The last tells a factory that adds to pages. */
const FACTORY_METHODS = ["attach", "prepareContext", "getActions", "getRenderer", "getErrorHandler", "setStylesheet"];

/** Runs one bundle for a host. */
export function serveHost(platform: Platform): GuestSide {
  let instance: BundleInstance;
  const factories = new Map<number, object>();
  const contexts = new GuestContexts(() => instance?.bundle);
  const factoryOf = <F>(key: number): F => factories.get(key) as F;

  const root: GuestCalls = {
    open(setup): void {
      instance = platform.open(setup, accessTo(calls, setup, platform));
    },
    ping(): void {},
    loadClass: (name) => instance.loadClass(name),
    loadModule: (subpath) => new AsModule(instance.loadModule(subpath)),
    moduleAwaits: (subpath) => instance.moduleAwaits(subpath),
    loadModuleAhead: (subpath) => instance.loadModuleAhead(subpath),
    loadAhead: (classNames) => instance.loadAhead(classNames),
    loadContract: (point) => instance.loadContract(point),
    createFactory(key, request): string[] {
      if (!factories.has(key)) factories.set(key, instance.createFactory(request));
      return FACTORY_METHODS.filter((name) => typeof Reflect.get(factoryOf<object>(key), name) === "function");
    },
    callFactory(key, method, argument): unknown {
      try {
        return factoryOf<Record<string, (argument: unknown) => unknown>>(key)[method]?.(argument);
      } finally {
        if (method === "prepareContext") contexts.keep(argument);
      }
    },
    render(key, action, given): unknown {
      const context = given as InvocationContext;
      const renderer = factoryOf<RendererFactory>(key).getRenderer(context);
      return refusePromise(renderer, "getRenderer", BE_SYNCHRONOUS).render(action, context);
    },
    describeFactory: (key, contract, declared) => instance.describeFactory(factoryOf(key), contract, declared),
    describeClass: (name, contract, declared) => instance.describeClass(name, contract, declared),
    disposeFactory(key): unknown {
      const factory = factoryOf<ActionFactory | undefined>(key);
      factories.delete(key);
      return factory?.dispose?.();
    },
    listMigrations: () => instance.listMigrations(),
    runMigration: (id) => instance.runMigration(id),
    settle: () => new Promise((resolve) => setTimeout(resolve, 2)),
    unload: () => instance.unload(),
  };

  const peer: Peer = new Peer({
    root,
    other: { bundle: undefined },
    types: [...DATA_TYPES, ...WEB_TYPES, schemaType(platform.zod), ...contexts.types, ...(platform.types ?? [])],
    send: (frame) => platform.send(frame),
    waitFor(question): void {
      while (!question.isAnswered) {
        const frame = platform.receive();
        if (frame) peer.receive(frame);
      }
    },
  });
  const calls = new Proxy({} as HostCalls, {
    get:
      (_, name) =>
      (...args: unknown[]) =>
        peer.ask("call", ROOT, String(name), args),
  });

  return {
    receive: (frame) => peer.receive(frame),
    reportUncaught(error): void {
      const located = instance?.explainUncaught(error);
      try {
        calls.fault("background", error, located);
      } catch {
        // What was thrown cannot cross.
        calls.fault("background", located, located);
      }
    },
    get handles(): Peer["handles"] {
      return peer.handles;
    },
  };
}

function accessTo(calls: HostCalls, setup: GuestSetup, platform: Platform): HostAccess {
  const { root, variables, limits } = setup;
  const level = (name: keyof Logger) => (fields: object, message: string) => {
    try {
      calls.log(name, fields, message);
    } catch {
      calls.log(name, {}, String(message));
    }
  };
  const logger: Logger = { debug: level("debug"), info: level("info"), warn: level("warn"), error: level("error") };
  const idsOf = (points: unknown): string | string[] =>
    Array.isArray(points) ? points.flatMap(idsOf) : String((points as { id?: string })?.id ?? points);
  const registry = {
    logger,
    safeLogger: logger,
    use: (points: unknown, client: unknown) => calls.use(false, idsOf(points), client),
    useAsync: (points: unknown, client: unknown) => calls.use(true, idsOf(points), client),
    reportFault: ({ error }: Fault) => calls.fault("dispose", error),
  };
  const required = setup.required.map(({ id, hash, mayAwait }) => ({
    release: { id, hash },
    required: [],
    mayAwait,
    loadModule: (subpath: string) => calls.loadModule(id, subpath),
    moduleAwaits: (subpath: string) => mayAwait && calls.moduleAwaits(id, subpath),
    loadModuleAhead: (subpath: string) => calls.loadModuleAhead(id, subpath),
  }));
  const shared = new LazyMap(setup.shared, (name) => platform.ownModule(name) ?? calls.sharedModule(name));
  const classes = new LazyMap(setup.classes, (name) => platform.ownClass(name) ?? calls.hostClass(name));
  const data: DataAccess = { ask: (_, request) => calls.storage(request), directory: () => calls.dataDirectory() };
  return {
    calls,
    // These have all that an instance and its loader use.
    required: required as unknown as BundleInstance[],
    registry: registry as unknown as Registry,
    options: { root, variables, limits, data, shared, classes, uncontained: true, hold: () => calls.hold() },
  };
}

/** Its keys are known, and each value is fetched when it is first asked for. */
class LazyMap extends Map<string, unknown> {
  readonly #fetch: (name: string) => unknown;

  constructor(names: readonly string[], fetch: (name: string) => unknown) {
    super(names.map((name) => [name, undefined]));
    this.#fetch = fetch;
  }

  override get(name: string): unknown {
    if (this.has(name) && super.get(name) === undefined) this.set(name, this.#fetch(name));
    return super.get(name);
  }
}
