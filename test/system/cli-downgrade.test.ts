import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { codeBundle, fixed, manifest } from "../support/bundles.js";
import { mortise } from "../support/processes.js";
import { startSite, writeFiles } from "../support/site.js";

const version = (number) => manifest(fixed("a.item", number), { id: "a", version: number });

test.each(["a-1.0.xml", "plugins/a-1.0.xml"])("install %s says to add --downgrade, and that lasts", async (path) => {
  const site = await startSite({ "a-2.0.xml": version("2.0") }, { watch: true });
  writeFiles(site.root, { [path]: version("1.0") });
  expect(await mortise(site.root, "install", path)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--downgrade"),
  });
  expect(await mortise(site.root, "install", path, "--downgrade")).toMatchObject({
    status: 0,
    stdout: "Installed a 1.0.\n",
  });
  await expect.poll(() => site.titles()).toEqual(["1.0"]);
  expect((await site.start()).titles()).toEqual(["1.0"]);
  expect((await mortise(site.root, "install", "a")).stdout).toContain("Installed a 2.0.");
});

test("a downgrade that the running host refuses is taken back", async () => {
  const site = await startSite({ "a-2.0.xml": version("2.0") }, { watch: true });
  // Only the host has this module, so only there does the code get as far as its fault.
  writeFiles(site.root, { "a-1.0.zip": codeBundle("a", "1.0", 'import "probe"; throw new Error("no good");') });
  const { status, stdout } = await mortise(site.root, "install", "a-1.0.zip", "--downgrade");
  expect([status, stdout]).toEqual([1, expect.stringContaining("The downgrade is taken back.")]);
  await expect.poll(() => site.titles(), { timeout: 10_000 }).toEqual(["2.0"]);
  expect(readdirSync(site.directory)).toEqual(["a-2.0.xml"]);
});
