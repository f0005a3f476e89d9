import type { Overview } from "../index.js";
import { type SiteFlags, withSite } from "./site.js";

/** What is installed. With nothing known of the host, its points are assumed to be there. */
export function readOverview(flags: SiteFlags): Promise<Overview> {
  return withSite(flags, ({ manager, registry }, { configured, profile }) => {
    if (!configured && !profile) {
      const assumed = new Set(
        registry.extensions.map(({ pointId }) => pointId).filter((id) => !registry.getExtensionPoint(id)),
      );
      registry.update({ addPoints: [...assumed].map((id) => ({ id, action: {} })) });
    }
    return manager.overview();
  });
}
