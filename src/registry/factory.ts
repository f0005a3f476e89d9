import type { Logger } from "../errors/logger.js";
import type { Bundle } from "./bundle.js";
import type { Extension } from "./extension.js";
import type { Fault } from "./fault.js";
import type { ExtensionPoint } from "./point.js";

/** What a factory is told about one use of its extension. Its `prepareContext` and `getActions` get the same object. */
export interface InvocationContext<C = unknown> {
  /** What the host passed to `use`. */
  readonly client: C;
  /** The tenant, as the host's option `scope` gives it for the client. */
  readonly scope?: string | undefined;
  readonly point: ExtensionPoint;
  readonly extension: Extension;
  /** Undefined for an extension that was registered from code. */
  readonly bundle: Bundle | undefined;
  readonly logger: Logger;
  /** Fires at the deadline of the asynchronous call that was given this context. */
  readonly signal: AbortSignal;
  /** The extension's attribute, else the point's. */
  getAttribute(name: string): unknown;
  /** Sets an attribute of the extension. It lasts until the extension is unregistered. */
  setAttribute(name: string, value: unknown): void;
}

export type Actions<A> = readonly A[] | null | undefined;

export interface Factory {
  /** Called once, after the last call to the factory has ended. */
  dispose?(): unknown;
}

/** Promises are for points that the host calls through `useAsync`. */
export interface ActionFactory<A = unknown, C = unknown> extends Factory {
  /** Called before the factory first serves a point. Throw to refuse; that also refuses an update. */
  attach?(point: ExtensionPoint): void;
  /** Called once for each use. Return false to sit this use out. */
  prepareContext?(context: InvocationContext<C>): unknown;
  /** Called each time an iteration reaches the extension. */
  getActions(context: InvocationContext<C>): Actions<A> | PromiseLike<Actions<A>>;
}

export interface Renderer<A = unknown, R = unknown> {
  render(action: A, context: InvocationContext): R;
}

export interface RendererFactory<A = unknown, C = unknown> extends Factory {
  /** Called once for each use. It cannot veto. */
  prepareContext?(context: InvocationContext<C>): unknown;
  getRenderer(context: InvocationContext<C>): Renderer<A>;
}

export interface ErrorHandler {
  /** What this throws reaches the caller of `use` or of the iterator. */
  handleError(fault: Fault): unknown;
}

export interface ErrorHandlerFactory extends Factory {
  getErrorHandler(context: InvocationContext): ErrorHandler;
}

/** The method that makes an object each kind of factory. */
export type FactoryMethod = "getActions" | "getRenderer" | "getErrorHandler";

export function hasMethod(value: unknown, method: FactoryMethod): boolean {
  return typeof value === "object" && value !== null && typeof Reflect.get(value, method) === "function";
}
