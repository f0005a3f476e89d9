export { Refusal } from "../registry/refusal.js";
export { type Connection, type ConnectionManagerAction, connectionManagerPoint, readUrl } from "./connections.js";
export {
  type FileSetMember,
  type FileSetOwner,
  fileSetValidatorPoint,
  resetFileSet,
  type ValidationAction,
  validateFileSet,
} from "./file-sets.js";
export {
  type EntityDetails,
  type LogChange,
  type LogManager,
  type LogManagerFactory,
  logManagerPoint,
  logTransaction,
} from "./logging.js";
export {
  type Accounts,
  type AuthenticatedUser,
  authenticate,
  type LoginManagerAction,
  type LoginRequest,
  LoginUnavailable,
  loginManagerPoint,
} from "./login.js";
export { type OnSaveAction, onSavePoint, type Saving, saveWithExtensions } from "./on-save.js";
export {
  buildOverview,
  type ChildNode,
  type NodeLoaderAction,
  type NodeValidatorAction,
  nodeLoaderPoint,
  nodeValidatorPoint,
  type OverviewNode,
  type OverviewOptions,
  type ValidationRuleAction,
  validationRulePoint,
} from "./overview.js";
export type { AppHost } from "./participants.js";
export { applyQueryFilters, type ListQuery, type QueryFilterAction, queryFilterPoint } from "./query-filters.js";
export { ReflectValidationRuleActionFactory } from "./reflect-rule-factory.js";
