import { MortiseError } from "../../../errors/errors.js";
import { asError } from "../../../registry/fault.js";
import type { Registry } from "../../../registry/registry.js";
import type { BundleInstance, RuntimeOptions } from "../../bundle-instance.js";
import { sharedWith } from "../../per-bundle.js";
import type { HostCalls } from "../protocol/calls.js";
import { AsModule } from "../protocol/codec.js";
import type { Allowance } from "./allowance.js";
import type { Guest, Level } from "./link.js";

const LOG_LEVELS: readonly string[] = ["debug", "info", "warn", "error"];
const MOST_HOLDS = 100_000;

export interface HostCallOptions {
  readonly instance: BundleInstance;
  readonly options: RuntimeOptions;
  readonly registry: Registry;
  readonly level: Level;
  readonly guest: Guest;
  readonly allowance: Allowance | undefined;
  onBackground(error: unknown, located: unknown): void;
}

/** All that a guest can ask of the host unbidden. No argument is trusted to be what its type says. */
export function hostCalls(given: HostCallOptions, stopped: AbortSignal): HostCalls {
  const { instance, options, registry, level, guest, allowance } = given;
  const services = level.services?.(guest, stopped) ?? {};
  const holds = new Set<() => void>();
  stopped.addEventListener("abort", () => {
    for (const release of holds) release();
  });
  const permitted = (kind: "module" | "class" | "point", name: unknown): string => {
    const text = String(name);
    level.permit?.(guest, kind, text);
    return text;
  };
  const required = (id: string): BundleInstance => {
    const other = instance.required.find(({ release }) => release.id === id);
    if (other) return other;
    throw new MortiseError("PERMISSION_DENIED", `"${guest.release.id}" does not require the bundle "${id}".`);
  };
  const warnOfFlood = (): void => {
    const { id } = guest.release;
    registry.safeLogger.warn({ bundleId: id }, `"${id}" logs or fails too much, so some of that is left out.`);
  };
  const mayLog = (): boolean => allowance?.mayLog(warnOfFlood) ?? true;
  return {
    log(name, fields, message): void {
      if (LOG_LEVELS.includes(name) && mayLog()) registry.safeLogger[name](fields, message);
    },
    fault(phase, error, located): void {
      if (!mayLog()) return;
      if (phase === "dispose") instance.reportDisposeFault(error);
      else given.onBackground(asError(error), located);
    },
    hold(): () => void {
      if (holds.size >= MOST_HOLDS)
        throw new MortiseError("LIMIT_EXCEEDED", `An isolated bundle can have ${MOST_HOLDS} holds. Release each one.`);
      const release = instance.bundle.hold();
      holds.add(release);
      return () => void (holds.delete(release) && release());
    },
    use(isAsync, points, client): unknown {
      const ids = Array.isArray(points) ? points.map((id) => permitted("point", id)) : permitted("point", points);
      allowance?.keep(client);
      return isAsync ? registry.useAsync(ids, client) : registry.use(ids, client);
    },
    sharedModule: (specifier) =>
      new AsModule(sharedWith(instance.bundle, options.shared.get(permitted("module", specifier)))),
    hostClass: (name) => options.classes.get(permitted("class", name)),
    loadModule: (id, subpath) => new AsModule(required(id).loadModule(String(subpath))),
    moduleAwaits: (id, subpath) => required(id).moduleAwaits(String(subpath)),
    loadModuleAhead: (id, subpath) => required(id).loadModuleAhead(String(subpath)),
    async storage(request): Promise<unknown> {
      level.permit?.(guest, "storage", "");
      return options.data.ask(guest.release, request);
    },
    dataDirectory: () => instance.dataDirectory,
    service(name, ...args): unknown {
      if (Object.hasOwn(services, name)) return services[name]?.(...(args as never[]));
      throw new MortiseError("NOT_AVAILABLE", `There is no "${name}" at the level "${level.name}".`);
    },
  };
}
