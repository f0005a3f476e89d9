import type { Registry } from "../registry/registry.js";
import type { RuntimeOptions } from "./bundle-instance.js";
import { InProcessInstance } from "./in-process-instance.js";
import type { Runtime } from "./runtime.js";

/** The one place that says which runtime a bundle gets. */
export function createRuntime(options: RuntimeOptions, registry: Registry): Runtime {
  return { open: (release, files, required) => new InProcessInstance(release, files, required, options, registry) };
}
