import type * as Inspector from "node:inspector";

let inspector: typeof Inspector | undefined;

/** Whether a debugger may attach, or coverage is being taken. */
export function isObserved(): boolean {
  if (process.env.NODE_V8_COVERAGE) return true;
  // Node can be built without it.
  if (process.features.inspector) inspector ??= process.getBuiltinModule("node:inspector");
  return inspector?.url() !== undefined;
}
