export { type Agent, type AgentOptions, startAgent } from "./agent.js";
export { withPostgres } from "./with-postgres.js";
