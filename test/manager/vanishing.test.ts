import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fixed, manifest, needs, throwing, working } from "../support/bundles.js";
import { login, Site, startSite, thrownBy, writeFiles } from "../support/site.js";

const DAY = 24 * 60 * 60 * 1000;
const copies = (site) => readdirSync(join(site.stateDirectory, "copies"));
const settings = (site) => JSON.parse(readFileSync(join(site.stateDirectory, "settings.json"), "utf8"));

function passDays(days) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + days * DAY });
  onTestFinished(() => vi.useRealTimers());
}

/** Both versions are approved and have run, and the second is rolled back. */
async function rolledBack() {
  const site = await startSite({}, { autoInstall: false });
  await site.host.installFile("a.zip", working("a", "1.0"));
  await site.host.installFile("a.zip", working("a", "2.0"));
  await site.host.rollback("a");
  return site;
}

const leave = {
  missing: (site) => renameSync(site.directory, join(site.root, "away")),
  empty(site) {
    leave.missing(site);
    mkdirSync(site.directory);
  },
};

function comeBack(site) {
  rmSync(site.directory, { recursive: true, force: true });
  renameSync(join(site.root, "away"), site.directory);
}

describe.each(["missing", "empty"])("a folder that is %s for a while", (how) => {
  test.each(["scan", "start"])("loses no copy, rollback or approval at a %s", async (when) => {
    const site = await rolledBack();
    const look = () => (when === "scan" ? site.host.scan() : site.start());
    leave[how](site);
    await look();
    passDays(6);
    await look();
    expect(site.titles()).toEqual([]);
    comeBack(site);
    await look();
    expect([site.titles(), site.codes()]).toEqual([["a 1.0"], ["ROLLED_BACK"]]);
    await site.host.install("a");
    expect(site.titles()).toEqual(["a 2.0"]);
  });

  test.each([
    ["throws", throwing("a", "2.0")],
    ["cannot be read", "damaged"],
  ])("comes back with the last good copy of an update that %s", async (_, update) => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    await site.change({ "a.zip": update });
    leave[how](site);
    await site.start();
    comeBack(site);
    await site.host.scan();
    expect(site.titles()).toEqual(["a 1.0"]);
  });

  test("comes back with an update still refused for its dependent's sake", async () => {
    const site = await startSite({
      "core.zip": working("core", "1.0"),
      "app.zip": working("app", "1.0", needs("core", "^1")),
    });
    await site.change({ "core.zip": working("core", "2.0") });
    leave[how](site);
    await site.host.scan();
    comeBack(site);
    await site.host.scan();
    expect(site.titles()).toEqual(["app 1.0", "core 1.0"]);
  });
});

describe("a file that vanishes", () => {
  test("is forgotten after a week, with no restart", async () => {
    const site = await rolledBack();
    await site.change({ "a.zip": null });
    passDays(7.1);
    await site.host.scan();
    expect([copies(site), settings(site)]).toMatchObject([[], { approved: {}, rolledBack: {} }]);
    expect(JSON.stringify(settings(site))).not.toContain('"a"');
  });

  test.each([false, true])("is forgotten at once by uninstall (already gone: %s)", async (gone) => {
    const site = await rolledBack();
    if (gone) await site.change({ "a.zip": null });
    await site.host.uninstall("a");
    expect([copies(site), JSON.stringify(settings(site)).includes('"a"')]).toEqual([[], false]);
    await expect(site.host.uninstall("a")).rejects.toMatchObject({ code: "UNKNOWN_ID" });
  });

  test("runs when it is put back after an uninstall that no host saw", async () => {
    const site = await rolledBack();
    await site.host.close();
    await (await site.open({ passive: true })).uninstall("a");
    site.write({ "a.zip": working("a", "2.0") });
    expect((await site.start({})).titles()).toEqual(["a 2.0"]);
  });

  test("loses nothing while it is being copied back in", async () => {
    const site = await rolledBack();
    await site.change({ "a.zip": null });
    await site.change({ "a.zip": working("a", "2.0").subarray(0, 100) });
    await site.change({ "a.zip": working("a", "2.0") });
    expect(site.titles()).toEqual(["a 1.0"]);
  });

  test("stays rolled back for a week, though an older file stays in the folder", async () => {
    const site = await startSite({ "a1.zip": working("a", "1.0") });
    const second = { "a2.zip": working("a", "2.0") };
    await site.change(second);
    await site.host.rollback("a");
    for (const [days, title] of [
      [6, "a 1.0"],
      [8, "a 2.0"],
    ]) {
      await site.change({ "a2.zip": null });
      passDays(days);
      await site.host.scan();
      await site.change(second);
      expect(site.titles()).toEqual([title]);
    }
  });
});

describe("a fail-closed point whose extension was in a folder", () => {
  const guard = { "guard.xml": manifest(fixed("guard.check", "Check", { point: "app.login" }), { id: "guard" }) };
  const closed = { code: "POINT_CLOSED", message: expect.stringContaining('uninstall "guard"') };
  const refusal = (site) => thrownBy(() => site.titles(login));

  test("closes while that is missing, however long, and opens when it is back", async () => {
    const site = await startSite(guard);
    leave.missing(site);
    await site.host.scan();
    expect(refusal(site)).toMatchObject(closed);
    passDays(30);
    await site.start();
    expect([refusal(site), existsSync(site.directory)]).toMatchObject([closed, false]);
    await expect(site.host.installFile("a.zip", working("a", "1.0"))).rejects.toMatchObject({ code: "WRITE_FAILED" });
    comeBack(site);
    await site.host.scan();
    expect(site.titles(login)).toEqual(["Check"]);
  });

  test.each(["uninstall", "disable"])("opens when another process does %s", async (verb) => {
    const site = await startSite(guard);
    leave.missing(site);
    await site.start();
    await (await site.open({ passive: true }))[verb]("guard");
    await site.host.scan();
    expect(site.titles(login)).toEqual([]);
  });

  test("opens when the file is deleted, also if the folder goes later", async () => {
    const site = await startSite(guard);
    await site.change({ "guard.xml": null });
    leave.missing(site);
    expect((await site.start()).titles(login)).toEqual([]);
  });

  test.each(["linked", "added"])("closes while a file that was %s from elsewhere is out of reach", async (how) => {
    const site = new Site();
    const volume = writeFiles(join(site.root, "volume"), guard);
    if (how === "linked") symlinkSync(join(volume, "guard.xml"), site.path("guard.xml"));
    await site.start();
    if (how === "added") await site.host.manager.addFile(join(volume, "guard.xml"));
    await site.host.scan();
    renameSync(volume, `${volume}-away`);
    await site.host.scan();
    if (how === "linked") await site.start();
    expect([refusal(site), site.host.manager.problems]).toMatchObject([
      closed,
      [{ message: expect.stringContaining('It held "guard".') }],
    ]);
    renameSync(`${volume}-away`, volume);
    await site.host.scan();
    expect([site.titles(login), site.host.manager.problems]).toEqual([["Check"], []]);
  });

  const hasOtherDisk = existsSync("/dev/shm") && statSync("/dev/shm").dev !== statSync("/dev").dev;
  test.runIf(hasOtherDisk)("closes while that is a volume which is not mounted", async () => {
    const site = new Site();
    const volume = writeFiles(mkdtempSync("/dev/shm/mortise-test-"), guard);
    onTestFinished(() => rmSync(volume, { recursive: true }));
    rmSync(site.directory, { recursive: true });
    symlinkSync(volume, site.directory);
    await site.start();
    leave.empty(site);
    site.write({ README: "The volume is mounted here." });
    await site.start();
    expect([refusal(site), site.host.manager.problems]).toMatchObject([
      closed,
      [{ message: expect.stringContaining("not mounted") }],
    ]);
  });
});
