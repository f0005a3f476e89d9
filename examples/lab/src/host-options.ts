import { join } from "node:path";
import type { HostOptions } from "mortise";
import { withApp } from "mortise/app";
import { type JobsOptions, withJobs } from "mortise/jobs";
import { withPostgres } from "mortise/postgres";
import { withWeb } from "mortise/web";
import { readEnvironment } from "./environment.js";
import * as forBundles from "./for-bundles.js";
import { ownerSession, resolveFiles } from "./jobs/references.js";
import { isItemType } from "./model/item-types.js";
import { findItems } from "./model/items.js";
import { allows } from "./model/permissions.js";
import { type Lab, roleBits } from "./model/session.js";
import { POINTS } from "./points.js";

/** All that the lab tells Mortise. */
export function hostOptions(lab: Lab): HostOptions {
  const { folder, databaseUrl } = readEnvironment();
  const options: HostOptions = {
    directory: join(folder, "plugins"),
    stateDirectory: join(folder, ".mortise"),
    version: "1.0.0",
    points: POINTS,
    shared: { lab: forBundles },
  };
  const jobs: JobsOptions = {
    setup: new URL("../dist/job-setup.js", import.meta.url),
    files: resolveFiles(lab),
    mayUse: async (owner, { everyoneUse }) => {
      const session = await ownerSession(lab, owner);
      return everyoneUse || allows(roleBits(session, "plugin"), "USE");
    },
    items: async (owner, type) => {
      const items = isItemType(type) ? await findItems(await ownerSession(lab, owner), { type }) : [];
      return items
        .filter(({ permission }) => allows(permission, "USE"))
        .map(({ id, name }) => ({ value: id, label: name }));
    },
  };
  return withPostgres(withJobs(withApp(withWeb(options)), jobs), databaseUrl);
}
