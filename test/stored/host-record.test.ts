import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { codeBundle } from "../support/bundles.js";
import { read } from "../support/docs.js";
import { mortise } from "../support/processes.js";
import { startSite, writeFiles } from "../support/site.js";

test("host.json has under limits only those that release 0.1.0 wrote, since its command fails on any other", async () => {
  const site = await startSite({}, { limits: { isolatedMemory: 2 ** 26 } });
  const { limits } = JSON.parse(readFileSync(join(site.stateDirectory, "host.json"), "utf8"));
  expect(limits).toEqual(JSON.parse(read("test/stored/format-1/state/host.json")).limits);
});

test("the command goes by the later limits too, and passes over one that it does not know", async () => {
  const site = await startSite({}, { limits: { loadTimeout: 300 } });
  await site.host.close();
  const file = join(site.stateDirectory, "host.json");
  writeFileSync(file, readFileSync(file, "utf8").replace('"loadTimeout"', '"ofTomorrow": 1, $&'));
  writeFiles(site.root, { "a.zip": codeBundle("a", "1", "for (;;);") });
  expect((await mortise(site.root, "validate", "a.zip")).stdout).toMatch(/300 ms|0\.3 s/);
});
