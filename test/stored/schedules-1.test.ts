// schedules-1/ has a record of format 1, with every field. It must never be edited.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { schedulesOf, withSchedules } from "mortise/schedule";
import { expect, test } from "vitest";
import { toolBundle } from "../support/isolation.js";
import { ROOT } from "../support/processes.js";
import { Site } from "../support/site.js";

test("schedules.json of format 1 keeps the last run", async () => {
  const code = 'export default { cron: "@yearly", timeZone: "Asia/Tokyo", run() {} };';
  const site = new Site({ "a.zip": toolBundle(code, { point: "mortise.schedule" }) });
  cpSync(join(ROOT, "test/stored/schedules-1"), site.stateDirectory, { recursive: true });
  await site.start(withSchedules({}));
  const last = { state: "failed", started: "2025-12-31T15:00:00.004Z", error: "The bank did not answer." };
  expect(await schedulesOf(site.host).list()).toMatchObject([{ id: "a.tool", last }]);
});
