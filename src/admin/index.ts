export { type Authorize, authorizeToken, type Principal } from "./access.js";
export { type AdminHandlerOptions, createAdminHandler } from "./admin-handler.js";
export * from "./client.js";
