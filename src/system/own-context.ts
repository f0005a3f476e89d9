import { type Context, isContext, runInThisContext } from "node:vm";

/**
 * The `vm` context that Mortise was loaded in, as it is by Jest; undefined in Node's main one. Bundles' code is compiled
 * in it, or their dates and errors would not be instances of the host's `Date` and `Error`.
 */
export const ownContext: Context | undefined = runInThisContext("Object") === Object ? undefined : findContext();

/** Node has no call for this, but it gives a global's getter the context as `this`. */
function findContext(): Context | undefined {
  const name = "mortise: context";
  let found: Context = {};
  Object.defineProperty(globalThis, name, {
    configurable: true,
    get(this: Context): void {
      if (isContext(this)) found = this;
    },
  });
  Reflect.get(globalThis, name);
  Reflect.deleteProperty(globalThis, name);
  return isContext(found) ? found : undefined;
}
