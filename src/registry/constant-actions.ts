import type { ExtensionPoint } from "./point.js";

/** A factory with this method can vouch for what it gives at a point, whoever the client is. Undefined if it cannot. */
export const CONSTANT_ACTIONS: unique symbol = Symbol("constant actions");

export interface ConstantFactory {
  [CONSTANT_ACTIONS](point: ExtensionPoint): readonly unknown[] | undefined;
}

/** A factory that has vouched and then changes adds one to this, which makes every plan ask again. */
export const constants = { revision: 0 };
