import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { codeBundle, throwing, titled, working } from "../support/bundles.js";
import { mortise } from "../support/processes.js";
import { Site, startSite, writeFiles } from "../support/site.js";

describe("with a host running", () => {
  const listed = async (site) =>
    JSON.parse((await mortise(site.root, "list", "--json")).stdout).map(({ state, problems }) =>
      [state, ...problems.map(({ code }) => code)].join(" "),
    );

  test("list tells of safe mode, and of code that failed at first use, and forgets both when the host stops", async () => {
    const site = await startSite({ "a.zip": throwing("a", "1.0") }, { safeMode: true });
    await vi.waitFor(async () => expect(await listed(site)).toEqual(["blocked SAFE_MODE"]), 20_000);
    (await site.start({})).titles();
    await vi.waitFor(async () => expect(await listed(site)).toEqual(["failed LOAD_FAILED"]), 20_000);
    await site.host.close();
    expect(await listed(site)).toEqual(["active"]);
  });

  test("list says so when the host has not applied a change", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    await mortise(site.root, "disable", "a");
    await vi.waitFor(
      async () =>
        expect(await mortise(site.root, "list")).toMatchObject({
          stdout: expect.stringContaining("active"),
          stderr: expect.stringContaining("has not applied"),
        }),
      20_000,
    );
  });

  test("install fails, and puts the file back, when the host refuses what only it can check", async () => {
    const good = working("a", "1.0");
    const site = await startSite({ "a.zip": good }, { watch: true });
    writeFiles(site.root, { "a.zip": working("a", "2.0", { files: { "index.js": 'import "not-shared";' } }) });
    expect(await mortise(site.root, "install", "a.zip")).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/host refused.*as it was.*MODULE_NOT_FOUND/s),
    });
    await vi.waitFor(async () => expect(await listed(site)).toEqual(["active"]), 20_000);
    expect([readFileSync(site.path("a.zip")).equals(good), site.titles()]).toEqual([true, ["a 1.0"]]);
  });

  test("a refused install does not bring back a version that was rolled back", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") }, { watch: true });
    await site.change({ "a.zip": working("a", "2.0") });
    await site.host.rollback("a");
    writeFiles(site.root, { "a.zip": working("a", "3.0", { files: { "index.js": 'import "not-shared";' } }) });
    expect((await mortise(site.root, "install", "a.zip")).status).toBe(1);
    await site.host.scan();
    expect(site.titles()).toEqual(["a 1.0"]);
  });

  test("list and show give an extension's latest fault", async () => {
    const site = await startSite({ "a.zip": codeBundle("a", "1.0", titled("7")) });
    expect(site.titles()).toEqual([]);
    const fault = /latest fault.*"a.item".*in getActions.*title/i;
    await vi.waitFor(async () => expect((await mortise(site.root, "list")).stdout).toMatch(fault), 20_000);
    expect((await mortise(site.root, "show", "a.item")).stdout).toMatch(fault);
  });

  test("list follows a host that ends a rollback because its bundle is gone", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") }, { watch: true });
    await site.change({ "a.zip": working("a", "2.0") });
    await site.host.rollback("a");
    await mortise(site.root, "uninstall", "a");
    expect(await mortise(site.root, "list")).toMatchObject({ stdout: "No bundles are installed.\n", stderr: "" });
  });
});

describe("with no host running", () => {
  test("list says that an update is untried", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    await site.host.close();
    site.write({ "a.zip": throwing("a", "2.0") });
    expect((await mortise(site.root, "list")).stderr).toContain('"a" 2.0 has not been tried');
  });

  test("a version that was installed but never ran can be rolled back to, and its reason is listed once", async () => {
    const site = new Site();
    for (const version of ["1.0", "1.1"]) {
      writeFiles(site.root, { [`a-${version}.zip`]: working("a", version) });
      expect((await mortise(site.root, "install", `a-${version}.zip`)).stdout).toMatch(
        /^Installed.*No host is running/s,
      );
    }
    expect((await mortise(site.root, "rollback", "a")).stdout).toBe("Rolled a back to 1.0.\n");
    expect((await mortise(site.root, "list")).stdout.match(/ROLLED_BACK/g)).toHaveLength(1);
    expect((await site.start()).titles()).toEqual(["a 1.0"]);
  });
});
