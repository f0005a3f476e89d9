import { BE_SYNCHRONOUS, refusePromise } from "../async/deadline.js";
import { checkArgument } from "../errors/check-arguments.js";
import type { Bundle } from "../registry/bundle.js";

/** Registered, because a framework may load Mortise twice. */
const MAKE = Symbol.for("mortise.perBundle");

/** A value for `shared` that is made for each version of each bundle that imports it, so that it knows its caller. */
export function perBundle(make: (bundle: Bundle) => object): object {
  checkArgument(typeof make === "function", "perBundle", "a function that makes the module", make);
  const made = new WeakMap<Bundle, object>();
  const moduleOf = (bundle: Bundle): object | undefined => {
    if (!made.has(bundle)) made.set(bundle, refusePromise(make(bundle), "The function of perBundle", BE_SYNCHRONOUS));
    return made.get(bundle);
  };
  return Object.freeze({ [MAKE]: moduleOf });
}

/** What that bundle gets for a value in `shared`. */
export function sharedWith(bundle: Bundle, value: unknown): unknown {
  // Not a plain read, to which a proxy such as an RPC client would give a function.
  const moduleOf: unknown = Object.getOwnPropertyDescriptor(Object(value), MAKE)?.value;
  return typeof moduleOf === "function" ? moduleOf(bundle) : value;
}
