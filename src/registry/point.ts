import type { ZodType } from "zod";
import { checkArgument, checkFlag, checkFunction } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";
import { refuseUnknownOptions } from "../errors/unknown-options.js";
import type { About } from "./about.js";
import type { Bundle } from "./bundle.js";
import { type Contract, type ContractType, checkFor, isContract } from "./contract.js";
import type { ErrorHandlerFactory, RendererFactory } from "./factory.js";
import type { Fault } from "./fault.js";
import { checkId } from "./id.js";
import type { Provided } from "./lazy-factory.js";
import { checkFactory } from "./lazy-factory.js";

declare const types: unique symbol;

interface PointOptions<A, C> {
  readonly id: string;
  readonly name?: string;
  readonly description?: string;
  /** Makes the renderer that `renderDefault` uses. */
  readonly rendererFactory?: Provided<RendererFactory<A, C>>;
  /** Whether an extension's own renderer replaces the point's. Default false. */
  readonly allowRendererOverride?: boolean;
  /** Hears the faults of this point's extensions, in place of the log. What it throws reaches the caller. */
  onError?(fault: Fault): unknown;
  /** The same, as a factory. Give one or the other. */
  readonly errorHandlerFactory?: Provided<ErrorHandlerFactory>;
  /** For decisions such as login: a fault, or an enabled extension that cannot run, throws to the caller. */
  readonly failClosed?: boolean;
  /** Milliseconds that `useAsync` waits for each call. Default: the host's `limits.callTimeout`. */
  readonly timeout?: number;
  /** An extension with so many faults in a row is skipped for 30 s, and then tried once. */
  readonly suspendAfter?: number;
}

/** A place where a host, or a bundle, lets others contribute actions of type `A` for a client of type `C`, with results of type `R`. */
export interface ExtensionPoint<A = unknown, C = unknown, R = unknown> extends PointOptions<A, C> {
  readonly action: Contract;
  readonly result?: Contract;
  readonly about?: About;
  /** The bundle that declared it. */
  readonly bundle?: Bundle;
  /** Carries the types; there is no such property at run time. */
  readonly [types]?: { readonly action: A; readonly client: C; readonly result: R };
}

export type ActionOf<P> = P extends ExtensionPoint<infer A, infer _C> ? A : unknown;
export type ClientOf<P> = P extends ExtensionPoint<infer _A, infer C> ? C : unknown;

export type ResultOf<P> = P extends ExtensionPoint<infer _A, infer _C, infer R> ? R : unknown;

export interface ClientType<C> {
  readonly [types]: C;
}

/** Types a point's client without a schema: `client: clientType<{ user: User }>()`. */
export function clientType<C>(): ClientType<C> {
  return {} as ClientType<C>;
}

type Client<K> = K extends ClientType<infer C> ? C : ContractType<K>;

export interface PointDefinition<S, K, T = Contract>
  extends PointOptions<NoInfer<ContractType<S>>, NoInfer<Client<K>>> {
  /** The contract: it types the actions, checks them, and says what XML text is converted to. */
  readonly action: S;
  /** Types the second argument of `use`. It is the host's own value, so it is not checked at run time. */
  readonly client?: K;
  /** Checks and types what each call on an action gives, in `call`, `reduce` and the rest. */
  readonly result?: T;
}

export function defineExtensionPoint<
  const S extends Contract,
  const K extends Contract | ClientType<unknown> = ClientType<unknown>,
  const T extends Contract = ZodType,
>(definition: PointDefinition<S, K, T>): ExtensionPoint<ContractType<S>, Client<K>, ContractType<T>> {
  checkArgument(
    Object(definition) === definition,
    "defineExtensionPoint",
    "a `definition`: { id, action }",
    definition,
  );
  checkPoint(definition);
  return Object.freeze({ ...definition });
}

const POINT_OPTIONS = [
  "id",
  "action",
  "client",
  "name",
  "description",
  "about",
  "rendererFactory",
  "allowRendererOverride",
  "onError",
  "errorHandlerFactory",
  "failClosed",
  "timeout",
  "result",
  "suspendAfter",
];

export function checkPoint(point: ExtensionPoint): void {
  checkId(point?.id, "an extension point");
  // Reading the contract of a bundle's point would load that bundle's code.
  if (point.bundle) return;
  refuseUnknownOptions(point, POINT_OPTIONS, `the point "${point.id}"`);
  const refuse = (reason: string): never => {
    throw new MortiseError("INVALID_ARGUMENT", `The point "${point.id}" ${reason}`);
  };
  if (!isContract(point.action)) refuse("needs an `action`: a zod 4 schema, a class or a JSON Schema.");
  if (point.onError && point.errorHandlerFactory) refuse("has both `onError` and `errorHandlerFactory`. Keep one.");
  if (point.timeout !== undefined && !(point.timeout > 0)) refuse("needs a `timeout` above 0 milliseconds.");
  if (point.result !== undefined && !isContract(point.result))
    refuse("needs a zod 4 schema, a class or a JSON Schema as its `result`.");
  if (point.suspendAfter !== undefined && !(Number.isInteger(point.suspendAfter) && point.suspendAfter > 0))
    refuse("needs a whole number above 0 as `suspendAfter`.");
  if (point.suspendAfter && point.failClosed)
    refuse("is fail-closed, so it cannot skip an extension. Remove `suspendAfter`.");
  if (point.onError) checkFunction(point.onError, `The point "${point.id}"`, "onError");
  for (const name of ["failClosed", "allowRendererOverride"] as const)
    checkFlag(point[name], `The point "${point.id}"`, name);
  if (point.rendererFactory) checkFactory(point.id, "rendererFactory", point.rendererFactory, "getRenderer");
  if (point.errorHandlerFactory)
    checkFactory(point.id, "errorHandlerFactory", point.errorHandlerFactory, "getErrorHandler");
  checkFor(point.action);
  if (point.result) checkFor(point.result);
}
