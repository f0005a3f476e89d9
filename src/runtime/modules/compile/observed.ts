/** Whether a debugger may attach, or coverage is being taken. */
export function isObserved(): boolean {
  if (process.env.NODE_V8_COVERAGE) return true;
  // Node can be built without it.
  return process.features.inspector && process.getBuiltinModule("node:inspector").url() !== undefined;
}
