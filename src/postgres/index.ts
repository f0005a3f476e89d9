export { type Agent, type AgentOptions, startAgent } from "./agent.js";
export type { PostgresOptions } from "./options.js";
export { withPostgres } from "./with-postgres.js";
