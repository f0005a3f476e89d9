import type { HostAccess } from "../../../runtime/isolation/protocol/guest.js";

/** For the globals that lead to the host. It is set before any of a bundle's code runs. */
export const opened = {} as { host: HostAccess; bundleId: string };
