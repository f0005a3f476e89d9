// All that the layers above `host.ts` may import from the manager, beyond what the package exports.

export { classNamesOf } from "../manifest/class-names.js";
export { configure, limitsOf, storeOf } from "./options.js";
export { KnownSecret } from "./parameters/input.js";
export { parseStatus } from "./report/host-status.js";
export { idsOf, type MemberOverview } from "./report/overview.js";
export { actionsOf, followCode } from "./started-extensions.js";
export { NO_CHANGES } from "./update/changes.js";
export type { Configuration } from "./update/configuration.js";
export { currentLevels } from "./update/current-levels.js";
export { tryAll } from "./update/try-all.js";
