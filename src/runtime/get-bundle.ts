import { MortiseError } from "../errors/errors.js";
import type { Bundle } from "../registry/bundle.js";

export const BUNDLE: unique symbol = Symbol.for("mortise.bundle");

/** The bundle that a module belongs to: `getBundle(import.meta)`, or in CommonJS `getBundle(module)`. */
export function getBundle(owner: object): Bundle {
  const bundle = (owner as { [BUNDLE]?: Bundle } | undefined)?.[BUNDLE];
  if (bundle) return bundle;
  throw new MortiseError(
    "INVALID_ARGUMENT",
    "getBundle needs the `import.meta` or `module` of code that a host loaded from a bundle.",
  );
}
