export { type Authorize, authorizeToken, type Principal } from "./access.js";
export { type AdminHandlerOptions, createAdminHandler } from "./admin-handler.js";
export { type AdminClient, type AdminClientOptions, createAdminClient } from "./client.js";
export type { InputOf, ResultOf } from "./operations.js";
