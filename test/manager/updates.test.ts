import { readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import {
  codeBundle,
  codeFiles,
  extension,
  MANIFEST,
  manifest,
  throwing,
  titled,
  working,
  zip,
} from "../support/bundles.js";
import { menu, startSite } from "../support/site.js";

const copies = (site) => readdirSync(join(site.stateDirectory, "copies"));

describe.each([
  ["bad XML", zip({ [MANIFEST]: "<extensions>" }), "INVALID_XML"],
  ["a syntax error", codeBundle("a", "2.0", "export default class {"), "SYNTAX_ERROR"],
  ["a missing class", zip({ [MANIFEST]: codeFiles("a", "2.0", "")[MANIFEST] }), "CLASS_NOT_FOUND"],
  ["a constructor that throws", throwing("a", "2.0"), "LOAD_FAILED"],
  [
    "a parameter that breaks the contract",
    working("a", "2.0", { body: extension("b", "FixedActionFactory", "<title>x</title><width>wide</width>") }),
    "INVALID_PARAMETER",
  ],
  [
    "an attach that rejects",
    codeBundle("a", "2.0", titled('""', 'async attach() { throw new Error("no"); }')),
    "UNEXPECTED_PROMISE",
  ],
  [
    "a setter that rejects",
    codeBundle("a", "2.0", titled('""', 'async setX() { throw new Error("no"); }'), { parameters: "<x/>" }),
    "UNEXPECTED_PROMISE",
  ],
  ["another id and a constructor that throws", throwing("renamed", "2.0"), "LOAD_FAILED"],
])("an update with %s", (_, broken, code) => {
  const expectOld = (site) => {
    expect(site.host.bundles()[0]).toMatchObject({ id: "a", state: "active", version: "1.0" });
    expect([site.titles(), site.codes()]).toEqual([["a 1.0"], [code]]);
  };

  test("leaves the old version running, also after a restart with no cache, until it is mended", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    site.titles();
    expect(await site.change({ "a.zip": broken })).toMatchObject({
      updated: [],
      removed: [],
      refused: [{ problems: [{ code }] }],
    });
    expect(site.trace).not.toContain("dispose a 1.0");
    expectOld(site);
    await site.host.close();
    rmSync(join(site.stateDirectory, "cache"), { recursive: true });
    expectOld(await site.start());
    expect((await site.change({ "a.zip": working("a", "3.0") })).updated).toEqual(["a"]);
    expect([site.titles(), site.problems()]).toEqual([["a 3.0"], []]);
  });

  test("that arrives while the host is down does the same", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    await site.host.close();
    site.write({ "a.zip": broken });
    expectOld(await site.start());
  });
});

test("a new version is loaded before the old one is disposed", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  site.titles();
  await site.change({ "a.zip": working("a", "2.0") });
  expect(site.trace).toEqual(["load a 1.0", "load a 2.0", "dispose a 1.0"]);
});

test("when only a helper module changes, the new helper runs", async () => {
  const site = await startSite({
    a: codeFiles("a", "1.0", `import { word } from "./helper.js"; ${titled("word")}`, {
      files: { "helper.js": 'export const word = "old";' },
    }),
  });
  expect(site.titles()).toEqual(["old"]);
  await site.change({ "a/helper.js": 'export const word = "new";' });
  expect(site.titles()).toEqual(["new"]);
});

test("a new bundle that fails is failed as a whole, is disposed, and is not run again until it changes", async () => {
  const site = await startSite();
  await site.change({ "a.zip": working("a", "1.0", { body: extension("b", "./absent.js") }) });
  await site.change({ "other.xml": manifest("") });
  await site.host.disable("other");
  expect([site.states()[0], site.titles(), site.trace]).toEqual([
    "a.zip 1.0 failed",
    [],
    ["load a 1.0", "dispose a 1.0"],
  ]);
  expect((await site.start()).states()[0]).toBe("a.zip 1.0 failed");
});

test("at start-up, code that fails at first use costs only its own extension", async () => {
  const site = await startSite({
    "a.zip": working("a", "1.0", { body: extension("b", "./absent.js") }),
    "c.zip": throwing("c", "1.0"),
  });
  expect([site.titles(), site.states()]).toEqual([["a 1.0"], ["a.zip 1.0 active", "c.zip 1.0 failed"]]);
  expect(site.codes()).toEqual(["CLASS_NOT_FOUND", "LOAD_FAILED"]);
});

test("at start-up, versions that compete are tried", async () => {
  const site = await startSite({ "a1.zip": working("a", "1.0"), "a2.zip": throwing("a", "2.0") });
  expect(site.states()).toEqual(["a1.zip 1.0 active", "a2.zip 2.0 failed"]);
});

test("the last good copy goes before an older file", async () => {
  const site = await startSite({ "a1.zip": working("a", "1.0"), "a2.zip": working("a", "2.0") });
  await site.change({ "a2.zip": "damaged" });
  expect([site.titles(), (await site.start()).titles()]).toEqual([["a 2.0"], ["a 2.0"]]);
});

test("a deleted bundle does not come back with a broken file of its name", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  expect((await site.change({ "a.zip": null })).removed).toEqual(["a"]);
  await site.change({ "a.zip": "damaged" });
  expect([site.titles(), (await site.start()).titles()]).toEqual([[], []]);
});

test.each([
  ["and is made again from its file", {}, [["a 1.0"], []]],
  ["and is named if its file has changed too", { "a.zip": "damaged" }, [[], ["STATE_DAMAGED"]]],
])("a private copy that has been altered is not run, %s", async (_, files, expected) => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  writeFileSync(join(site.stateDirectory, "copies", copies(site)[0]), working("a", "6.6"));
  site.write(files);
  expect([site.titles(), site.codes()]).toEqual(expected);
});

describe("while disabled", () => {
  test.each(["a", "a.item"])(
    "as %s, no code runs; a broken update is found on enabling, and the last good version runs",
    async (id) => {
      const site = await startSite({ "a.zip": working("a", "1.0") });
      await site.host.disable(id);
      await site.change({
        "a.zip": working("a", "2.0", {
          parameters: "<x/>",
          files: { "index.js": 'import { trace } from "probe"; trace.push("ran"); throw 1' },
        }),
      });
      expect([site.titles(), site.trace]).toEqual([[], []]);
      await site.start();
      expect([site.titles(), site.trace]).toEqual([[], []]);
      await site.host.enable(id);
      expect([site.titles(), site.states(), site.codes()]).toEqual([["a 1.0"], ["a.zip 1.0 active"], ["LOAD_FAILED"]]);
      expect((await site.start()).titles()).toEqual(["a 1.0"]);
    },
  );
});

describe("rollback", () => {
  async function atThirdVersion() {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    for (const version of ["2.0", "3.0"]) await site.change({ "a.zip": working("a", version) });
    return site;
  }

  test("goes back one version at a time, as far as copies are kept", async () => {
    const site = await atThirdVersion();
    expect((await site.host.rollback("a")).updated).toEqual(["a"]);
    expect([site.states(), site.codes()]).toEqual([["a.zip 2.0 active"], ["ROLLED_BACK"]]);
    await site.host.rollback("a");
    await expect(site.host.rollback("a")).rejects.toMatchObject({ code: "NO_EARLIER_VERSION" });
    expect(site.titles()).toEqual(["a 1.0"]);
  });

  test("holds through scans, restarts and the same file being copied in again, until the file changes", async () => {
    const site = await atThirdVersion();
    await site.host.rollback("a");
    for (const content of ["half copied", working("a", "3.0")]) await site.change({ "a.zip": content });
    expect([site.titles(), (await site.start()).titles()]).toEqual([["a 2.0"], ["a 2.0"]]);
    await site.change({ "a.zip": throwing("a", "4.0") });
    expect(site.titles()).toEqual(["a 2.0"]);
    await site.change({ "a.zip": working("a", "3.0") });
    expect([site.titles(), site.host.manager.settings.rolledBack.size]).toEqual([["a 3.0"], 0]);
  });

  test("leaves older files in the folder alone, so that it can go on to them", async () => {
    const site = await startSite({ "a-1.zip": working("a", "1.0") });
    for (const major of [2, 3]) await site.change({ [`a-${major}.zip`]: working("a", `${major}.0`) });
    await site.host.rollback("a");
    expect([site.titles(), site.host.manager.settings.rolledBack.get("a").length]).toEqual([["a 2.0"], 1]);
    await site.host.rollback("a");
    expect(site.titles()).toEqual(["a 1.0"]);
  });

  test("outlasts the folder being away for a while", async () => {
    const site = await atThirdVersion();
    await site.host.rollback("a");
    renameSync(site.directory, `${site.directory}.away`);
    await site.host.scan();
    expect([site.titles(), site.host.manager.problems]).toMatchObject([[], [{ file: site.directory }]]);
    renameSync(`${site.directory}.away`, site.directory);
    await site.host.scan();
    expect(site.titles()).toEqual(["a 2.0"]);
  });

  test("is not undone on a host that has yet to see an uninstall", async () => {
    const site = await atThirdVersion();
    await site.host.rollback("a");
    const other = await site.open({ passive: true });
    await other.uninstall("a");
    await site.host.disable("a.item");
    expect(site.states()).toEqual(["a.zip 2.0 active"]);
  });

  test("is undone by install", async () => {
    const site = await atThirdVersion();
    await site.host.rollback("a");
    await site.host.install("a");
    expect([site.titles(), site.problems()]).toEqual([["a 3.0"], []]);
  });

  test("to a version that no longer works changes nothing", async () => {
    const site = await startSite({ "a.zip": throwing("a", "1.0") });
    await site.change({ "a.zip": working("a", "2.0") });
    await expect(site.host.rollback("a")).rejects.toMatchObject({ code: "LOAD_FAILED" });
    expect([site.titles(), site.problems(), site.host.manager.settings.rolledBack.size]).toEqual([["a 2.0"], [], 0]);
  });
});

describe("old copies", () => {
  test("are pruned, with what was unpacked from them", async () => {
    const site = await startSite();
    for (let version = 1; version <= 8; version++) await site.change({ "a.zip": working("a", `${version}.0`) });
    const unpacked = readdirSync(join(site.stateDirectory, "cache/unpacked"));
    expect([copies(site).length, new Set(unpacked.map((name) => name.split(".")[0])).size]).toEqual([3, 3]);
  });

  test("are kept while another host still needs them", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    const lagging = await site.open();
    for (let version = 2; version <= 6; version++) await site.change({ "a.zip": working("a", `${version}.0`) });
    expect([lagging.use(menu).toArray(), copies(site).length]).toEqual([[{ title: "a 1.0" }], 4]);
    await lagging.close();
    await site.change({ "a.zip": working("a", "7.0") });
    expect(copies(site)).toHaveLength(3);
  });
});
