// retained-1/ is what hosts of versions 1 and 2 wrote for an application in /srv/app. It must never be edited.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { fixed, manifest } from "../support/bundles.js";
import { read } from "../support/docs.js";
import { ROOT } from "../support/processes.js";
import { Site } from "../support/site.js";

test("retained.json of format 1 keeps its pins, orphans and vanished bundles", async () => {
  const { vanished } = JSON.parse(read("test/stored/retained-1/state/retained.json")).bundles.gone;
  vi.useFakeTimers({ toFake: ["Date"], now: Date.parse(vanished) + 1000 });
  onTestFinished(() => vi.useRealTimers());
  const site = new Site();
  cpSync(join(ROOT, "test/stored/retained-1/plugins"), site.directory, { recursive: true });
  cpSync(join(ROOT, "test/stored/retained-1/state"), site.stateDirectory, { recursive: true });
  await site.start({ version: "1.0.0" });
  expect([site.titles(), site.codes("renamed"), site.host.manager.problems]).toEqual([
    ["pinned 1.0", "renamed 2.0"],
    ["ORPHANED_SETTINGS"],
    [],
  ]);
  await site.change({ "gone.xml": manifest(fixed("gone.item", "gone 2.0"), { id: "gone", version: "2.0" }) });
  expect(site.titles()).toContain("gone 1.0");
});
