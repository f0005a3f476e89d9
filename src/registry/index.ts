export type { About } from "./about.js";
export { ActionIterator } from "./action-iterator.js";
export { AsyncActionIterator } from "./async-action-iterator.js";
export { AsyncExtensionsInvoker } from "./async-invoker.js";
export type { Bundle } from "./bundle.js";
export type { Contract, ContractType, JsonSchema } from "./contract.js";
export type { ExtensionsFilter } from "./dispatcher.js";
export type { Undo } from "./emitter.js";
export { LoggingErrorHandlerFactory, RethrowErrorHandlerFactory } from "./error-handlers.js";
export { type ErrorCode, MortiseError, type Place, type Problem } from "./errors.js";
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
export { ExtensionsInvoker } from "./invoker.js";
export { LazyFactory } from "./lazy-factory.js";
export type { Logger } from "./logger.js";
export {
  type ActionOf,
  type ClientOf,
  type ClientType,
  clientType,
  defineExtensionPoint,
  type ExtensionPoint,
  type PointDefinition,
} from "./point.js";
export type { Points, PointUser } from "./point-user.js";
export { Registry, type RegistryChange, type RegistryOptions } from "./registry.js";
