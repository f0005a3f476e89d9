import type { Registry } from "../registry/registry.js";
import type { RuntimeOptions } from "./bundle-instance.js";
import { InProcessInstance } from "./in-process-instance.js";
import type { Runtime } from "./runtime.js";

/** A host that isolates nothing loads none of these. */
const LEVELS = {
  process: async () => (await import("./isolation/process/level.js")).PROCESS_LEVEL,
  sandbox: async () => (await import("./isolation/sandbox/level.js")).SANDBOX_LEVEL,
};

/** The one place that says which runtime a bundle gets. */
export function createRuntime(options: RuntimeOptions, registry: Registry): Runtime {
  return {
    async open(release, files, required, level) {
      if (level === "none") return new InProcessInstance(release, files, required, options, registry);
      const { IsolatedInstance } = await import("./isolation/host/isolated-instance.js");
      return new IsolatedInstance(release, files, required, options, registry, await LEVELS[level]());
    },
  };
}
