// crashes-1/ is what an application in /srv/app left when an update had ended its process twice. It must never be edited.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/processes.js";
import { Site } from "../support/site.js";

test("crashes.json and a marker of format 1 add up to a refusal", async () => {
  const site = new Site();
  cpSync(join(ROOT, "test/stored/crashes-1/plugins"), site.directory, { recursive: true });
  cpSync(join(ROOT, "test/stored/crashes-1/state"), site.stateDirectory, { recursive: true });
  await site.start();
  expect([site.titles(), site.problems()]).toMatchObject([
    ["first"],
    [{ code: "HOST_CRASHED", message: expect.stringContaining("exit(3)") }],
  ]);
});
