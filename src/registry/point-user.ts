import type { AsyncExtensionsInvoker } from "./dispatch/async-invoker.js";
import type { ExtensionsInvoker } from "./dispatch/invoker.js";
import type { ActionOf, ClientOf, ExtensionPoint, ResultOf } from "./point.js";

/** A point, a point's id, or a list of either. The extensions of several points are merged into one order. */
export type Points = ExtensionPoint | string | readonly (ExtensionPoint | string)[];

type Each<P> = P extends readonly (infer One)[] ? One : P;

/** One client serves every point of a list, so it must suit them all. */
type SharedClient<P> = (P extends unknown ? (client: ClientOf<P>) => void : never) extends (client: infer C) => void
  ? C
  : never;

export type ClientArgument<P> =
  undefined extends SharedClient<Each<P>> ? [client?: SharedClient<Each<P>>] : [client: SharedClient<Each<P>>];

export type ActionsOf<P> = ActionOf<Each<P>>;
export type ResultsOf<P> = ResultOf<Each<P>>;
export type ClientsOf<P> = SharedClient<Each<P>>;

/** What a registry, a host and a bundle have in common. */
export interface PointUser {
  /** Prepares the enabled extensions for `client`. No action is created until the result is iterated. */
  use<const P extends Points>(
    point: P,
    ...client: ClientArgument<P>
  ): ExtensionsInvoker<ActionsOf<P>, ResultsOf<P>, ClientsOf<P>>;
  /** The same for factories that return promises. They are called one at a time, each with a deadline. */
  useAsync<const P extends Points>(
    point: P,
    ...client: ClientArgument<P>
  ): AsyncExtensionsInvoker<ActionsOf<P>, ResultsOf<P>, ClientsOf<P>>;
}
