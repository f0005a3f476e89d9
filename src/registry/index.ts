export type { Undo } from "../async/emitter.js";
export type { ErrorCode } from "../errors/codes.js";
export { MortiseError, type Place, type Problem } from "../errors/errors.js";
export type { Logger } from "../errors/logger.js";
export type { About } from "./about.js";
export type { Bundle } from "./bundle.js";
export type { BundleStorage, Migration, StoragePart } from "./bundle-storage.js";
export type { Contract, ContractType, JsonSchema } from "./contract.js";
export { ActionIterator } from "./dispatch/action-iterator.js";
export { AsyncActionIterator } from "./dispatch/async-action-iterator.js";
export { AsyncExtensionsInvoker } from "./dispatch/async-invoker.js";
export type { ExtensionsFilter } from "./dispatch/dispatcher.js";
export { ExtensionsInvoker } from "./dispatch/invoker.js";
export { LoggingErrorHandlerFactory, RethrowErrorHandlerFactory } from "./error-handlers.js";
export type { Extension, ExtensionDefinition } from "./extension.js";
export type {
  ActionFactory,
  Actions,
  ErrorHandler,
  ErrorHandlerFactory,
  InvocationContext,
  Renderer,
  RendererFactory,
} from "./factory.js";
export type { Fault, FaultPhase } from "./fault.js";
export { LazyFactory } from "./lazy-factory.js";
export {
  type ActionOf,
  type ClientOf,
  type ClientType,
  clientType,
  defineExtensionPoint,
  type ExtensionPoint,
  type PointDefinition,
  type ResultOf,
} from "./point.js";
export type { Points, PointUser } from "./point-user.js";
export { Refusal } from "./refusal.js";
export { Registry, type RegistryChange, type RegistryOptions } from "./registry.js";
