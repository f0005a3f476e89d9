import * as zod from "zod";
import * as registry from "../registry/index.js";

let mortise: object | undefined;

/** The package's entry point stands above the manager, so it hands itself down rather than being imported. */
export function provideMortise(module: object): void {
  mortise = module;
}

/** What every bundle can import, always in the host's own copy. */
export function ownModules(): Record<string, unknown> {
  return { mortise, "mortise/registry": registry, zod, "zod/v4": zod };
}
