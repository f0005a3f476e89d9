import { defineExtensionPoint, Registry } from "mortise/registry";
import { z } from "zod";
import { recordingLogger } from "./site.js";

/** A registry with one point, and a way to add extensions whose one action is titled with their id. */
export function registryWith(pointOptions = {}, registryOptions = {}) {
  const logger = recordingLogger();
  const registry = new Registry({ logger, ...registryOptions });
  const point = defineExtensionPoint({ id: "menu", action: z.object({ title: z.string() }), ...pointOptions });
  registry.registerExtensionPoint(point);
  const faults = [];
  registry.on("fault", (fault) => faults.push(fault));
  const add = (id, methods = {}, definition = {}) =>
    registry.registerExtension({
      id,
      extends: point,
      actionFactory: { getActions: () => [{ title: id }], ...methods },
      ...definition,
    });
  const titles = (client) => titlesOf(registry.use(point, client));
  return { registry, point, logger, faults, add, titles };
}

export function titlesOf(actions) {
  return Array.from(actions, ({ title }) => title);
}

export function fail(message = "boom") {
  throw new Error(message);
}
