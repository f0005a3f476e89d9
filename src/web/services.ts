import { withDeadline } from "../async/deadline.js";
import { Emitter, type Undo } from "../async/emitter.js";
import { Queue } from "../async/queue.js";
import { checkArgument, checkHost } from "../errors/check-arguments.js";
import { MortiseError, messageOf } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import type { ExtensionsManager, HostProcessor } from "../index.js";
import { actionsOf, followCode } from "../manager/internals.js";
import type { Extension } from "../registry/extension.js";
import { asError } from "../registry/fault.js";
import { nonBlocking } from "../registry/isolated.js";
import { instanceOf } from "../runtime/bundle-instance.js";
import { type ServiceAction, servicesPoint } from "./points.js";

export interface ServiceStatus {
  /** The extension's id. */
  readonly id: string;
  readonly bundleId: string | undefined;
  readonly name: string;
  readonly state: "running" | "stopped" | "failed";
  /** Why it failed to start or to stop. */
  readonly error: string | undefined;
}

interface Service {
  readonly extension: Extension;
  /** Its starts and stops take turns. */
  readonly turns: Queue;
  actions?: readonly ServiceAction[];
  /** Those that have been told to start. */
  started: ServiceAction[];
  error?: string;
  /** Ends the watch on an isolated bundle's runtime. */
  stopWatching?: Undo;
}

const instances = new WeakMap<ExtensionsManager, Services>();

/** A host's services. It needs `withWeb`, but no HTTP. */
export function servicesOf(host: { readonly manager: ExtensionsManager }): Services {
  checkHost(host, "servicesOf");
  const services = findServices(host.manager);
  if (services) return services;
  throw new MortiseError("INVALID_ARGUMENT", "This host has no services. Create it with createHost(withWeb({ … })).");
}

export function findServices(manager: ExtensionsManager): Services | undefined {
  return instances.get(manager);
}

export const servicesProcessor: HostProcessor = {
  open: (manager) => void instances.set(manager, new Services(manager)),
  start: (manager, extension) => instances.get(manager)?.add(extension),
  stop: (manager, extension) => instances.get(manager)?.remove(extension),
  close: (manager) => instances.get(manager)?.close(),
};

export class Services {
  readonly #manager: ExtensionsManager;
  readonly #services = new Map<Extension, Service>();
  /** These stay stopped through updates, until they are started by hand or the host restarts. */
  readonly #stoppedByHand = new Set<string>();
  readonly #changes: Emitter<void>;
  readonly #stopListening: Undo;

  /** @internal */
  constructor(manager: ExtensionsManager) {
    this.#manager = manager;
    this.#changes = new Emitter("change", manager.registry.safeLogger);
    this.#stopListening = followCode(manager.registry, servicesPoint.id, {
      started: this.#services,
      start: (extension) => this.add(extension).catch((error: unknown) => this.#report({ extension }, "start", error)),
      stop: (extension) => this.remove(extension),
    });
  }

  /** Those whose extensions are enabled. */
  list(): ServiceStatus[] {
    return [...this.#services.values()].map(statusOf).sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** Rejects with `START_FAILED` or `TIMEOUT`. Starting one that runs does nothing. */
  async start(id: string): Promise<ServiceStatus> {
    const service = this.#find(id);
    this.#stoppedByHand.delete(id);
    await this.#start(service).catch((error: unknown) => {
      this.#report(service, "start", error);
      throw error instanceof MortiseError
        ? error
        : new MortiseError("START_FAILED", `"${id}" failed to start: ${messageOf(error)}`, { cause: error });
    });
    return statusOf(service);
  }

  /** A failure to stop is a fault, and is in the status. */
  async stop(id: string): Promise<ServiceStatus> {
    const service = this.#find(id);
    this.#stoppedByHand.add(id);
    await service.turns.run(() => this.#stop(service));
    return statusOf(service);
  }

  on(event: "change", listener: () => unknown): Undo {
    checkArgument(typeof event === "string", "on", '"change" first', event);
    return this.#changes.on(listener);
  }

  /** @internal */
  async add(extension: Extension): Promise<void> {
    if (extension.pointId !== servicesPoint.id) return;
    const service: Service = { extension, turns: new Queue(), started: [] };
    this.#services.set(extension, service);
    this.#restartWithRuntime(service);
    if (!this.#stoppedByHand.has(extension.id)) await this.#start(service);
  }

  /** @internal */
  async remove(extension: Extension): Promise<void> {
    const service = this.#services.get(extension);
    this.#services.delete(extension);
    service?.stopWatching?.();
    await service?.turns.run(() => this.#stop(service));
  }

  /** @internal */
  async close(): Promise<void> {
    this.#stopListening();
    await Promise.all([...this.#services.keys()].map((extension) => this.remove(extension)));
  }

  /** A service has no next use that would start its runtime again. */
  #restartWithRuntime(service: Service): void {
    let timer: NodeJS.Timeout | undefined;
    const restart = (): void => {
      if (this.#stoppedByHand.has(service.extension.id)) return;
      this.#start(service).catch((error: unknown) => this.#report(service, "start", error));
    };
    const undo = instanceOf(service.extension.bundle)?.onStop((delay) => {
      [service.actions, service.started, service.error] = [undefined, [], "Its bundle's runtime has stopped."];
      this.#changes.emit();
      clearTimeout(timer);
      // A timer may fire a little early.
      timer = setTimeout(restart, delay + 10).unref();
    });
    service.stopWatching = () => {
      clearTimeout(timer);
      undo?.();
    };
  }

  #start(service: Service): Promise<void> {
    return service.turns.run(async () => {
      if (statusOf(service).state === "running") return;
      await this.#stop(service);
      try {
        service.actions ??= await actionsOf(service.extension, servicesPoint, this.#manager);
        for (const action of service.actions) await this.#startAction(action, service);
      } catch (error) {
        await this.#stop(service);
        service.error = messageOf(error);
        throw error;
      } finally {
        this.#changes.emit();
      }
    });
  }

  async #startAction(action: ServiceAction, service: Service): Promise<void> {
    const starting = Promise.resolve(nonBlocking(action).start());
    try {
      await withDeadline(starting, this.#manager.limits.callTimeout, `start() of "${service.extension.id}"`);
    } catch (error) {
      // One that gets going after its deadline must not be left running.
      starting.then(() => service.started.includes(action) || nonBlocking(action).stop()).catch(() => {});
      throw error;
    }
    service.started.push(action);
  }

  async #stop(service: Service): Promise<void> {
    service.error = undefined;
    for (const action of service.started.splice(0).reverse()) {
      try {
        await withDeadline(
          nonBlocking(action).stop(),
          this.#manager.limits.callTimeout,
          `stop() of "${service.extension.id}"`,
        );
      } catch (error) {
        service.error = messageOf(error);
        this.#report(service, "stop", error);
      }
    }
    this.#changes.emit();
  }

  #find(id: string): Service {
    const service = [...this.#services.values()].find(({ extension }) => extension.id === id);
    if (service) return service;
    throw new MortiseError(
      "UNKNOWN_ID",
      `There is no enabled service "${id}".${didYouMean(
        id,
        this.list().map((status) => status.id),
      )}`,
    );
  }

  #report({ extension }: Pick<Service, "extension">, phase: "start" | "stop", error: unknown): void {
    const { id: extensionId, pointId, bundle } = extension;
    this.#manager.registry.reportFault({ pointId, extensionId, bundleId: bundle?.id, phase, error: asError(error) });
  }
}

function statusOf({ extension: { id, bundle, about }, started, error }: Service): ServiceStatus {
  const isRunning = (action: ServiceAction): boolean => {
    try {
      return action.isRunning?.() ?? true;
    } catch {
      return false;
    }
  };
  const state = error !== undefined ? "failed" : started.length > 0 && started.every(isRunning) ? "running" : "stopped";
  return { id, bundleId: bundle?.id, name: about.name ?? id, state, error };
}
