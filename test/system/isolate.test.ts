import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { codeBundle, needs, titled } from "../support/bundles.js";
import { located, WHERE } from "../support/levels.js";
import { login, startSite, thrownBy } from "../support/site.js";
import { startWebSite } from "../support/web.js";

const documentOf = (site) => join(site.stateDirectory, "isolation.json");

test("a bundle moves between the levels live, with those that require it reloaded, and stays there after a restart", async () => {
  const site = await startSite({ "a.zip": located("a", "1"), "b.zip": located("b", "1", needs("a")) });
  for (const level of ["process", "sandbox", "none", "process"]) {
    expect(await site.host.isolate("a", level)).toMatchObject({ reloaded: ["a", "b"] });
    expect(site.titles()).toEqual([`a 1 ${level}`, "b 1 none"]);
  }
  expect((await site.start()).titles()).toEqual(["a 1 process", "b 1 none"]);
});

test("an isolated bundle has its level, restarts and memory listed, and another has none of them", async () => {
  const isolation = ({ id }) => (id === "a" ? "process" : "none");
  const site = await startSite({ "a.zip": located("a", "1"), "b.zip": located("b", "1") }, { isolation });
  site.titles();
  await vi.waitFor(() => expect(site.host.bundles()[0].memory).toBeGreaterThan(2 ** 20), 10_000);
  const [a, b] = site.host.bundles();
  expect(a).toMatchObject({ isolation: "process", restarts: 0 });
  expect(Object.keys(b)).toEqual(["id", "file", "version", "state", "problems"]);
});

test("a level below the host's, a word that is no level and an unknown id are refused", async () => {
  const { host } = await startSite({ "abc.zip": located("abc", "1") }, { isolation: "process" });
  await expect(host.isolate("abc", "none")).rejects.toThrow('runs "abc" at "process" or above');
  await expect(host.isolate("abc", "Sandbox")).rejects.toThrow('Give the level as "none", "process" or "sandbox"');
  await expect(host.isolate("abd", "sandbox")).rejects.toMatchObject({ code: "UNKNOWN_ID" });
});

test("a stored level does not lower what the host asks for later", async () => {
  const site = await startSite({ "a.zip": located("a", "1") });
  await site.host.isolate("a", "process");
  expect((await site.start({ isolation: "sandbox" })).titles()).toEqual(["a 1 sandbox"]);
});

describe("a level at which something fails", () => {
  const fussy = (id, version, check, options) =>
    codeBundle(id, version, `${check}\n${titled(`"${id} ${version} " + ${WHERE}`)}`, options);
  const OWN = `if (${WHERE} !== "none") throw new Error("not here");`;

  test("is refused and leaves nothing behind, although an earlier version would run there", async () => {
    const site = await startSite({ "a.zip": located("a", "1") });
    await site.change({ "a.zip": fussy("a", "2", OWN) });
    await expect(site.host.isolate("a", "process")).rejects.toThrow("not here");
    expect([site.titles(), site.codes(), existsSync(documentOf(site))]).toEqual([["a 2 none"], [], false]);
  });

  test("is refused if what fails is a bundle that requires it", async () => {
    const site = await startSite({
      "a.zip": fussy("a", "1", `export const where = ${WHERE};`),
      "b.zip": fussy(
        "b",
        "1",
        'import { where } from "a"; if (where !== "none") throw new Error("too far");',
        needs("a"),
      ),
    });
    await expect(site.host.isolate("a", "process")).rejects.toThrow("too far");
    expect(site.titles()).toEqual(["a 1 none", "b 1 none"]);
  });

  test("stops the bundle if another process stored it, until it is taken back", async () => {
    const site = await startSite({ "a.zip": fussy("a", "1", OWN) });
    writeFileSync(documentOf(site), '{ "format": 1, "raised": { "a": "process" } }');
    await site.host.scan();
    expect([site.titles(), site.states()]).toEqual([[], ["a.zip 1 failed"]]);
    await site.host.isolate("a", "none");
    expect(site.titles()).toEqual(["a 1 none"]);
  });
});

test("the level holds for the last good copy, for a rollback, and for a file that comes after an uninstall", async () => {
  const site = await startSite({ "a.zip": located("a", "1") });
  await site.change({ "a.zip": located("a", "2") });
  await site.host.isolate("a", "process");
  site.write({ "a.zip": "half a file" });
  expect((await site.start()).titles()).toEqual(["a 2 process"]);
  await site.host.rollback("a");
  expect(site.titles()).toEqual(["a 1 process"]);
  await site.host.uninstall("a");
  await site.change({ "a.zip": located("a", "3") });
  expect(site.titles()).toEqual(["a 3 process"]);
});

test("a host that watches follows another's change, and one that does not learns of it before it loads anything", async () => {
  const site = await startSite({ "a.zip": located("a", "1") }, { watch: true });
  const [other, unwatching] = [await site.open(), await site.open()];
  await other.isolate("a", "process");
  // Sooner than its timer.
  await vi.waitFor(() => expect(site.host.bundles()[0].isolation).toBe("process"), 4000);
  await unwatching.enable("a");
  expect(unwatching.bundles()[0].isolation).toBe("process");
});

test.for(["{", '{ "format": 2 }', '{ "format": 1, "raised": { "a": "vault" } }'])(
  "while the stored levels read %s, a running host keeps them, and one that starts runs nothing",
  async (damaged) => {
    const site = await startSite({ "a.zip": located("a", "1"), "b.zip": located("b", "1", { point: "app.login" }) });
    await site.host.isolate("a", "process");
    const whole = readFileSync(documentOf(site));
    writeFileSync(documentOf(site), damaged);
    await site.change({ "a.zip": located("a", "2") });
    expect(site.titles()).toEqual(["a 2 process"]);
    await expect(site.host.isolate("a", "none")).rejects.toThrow("isolation.json");

    await site.start();
    expect([site.titles(), site.states()]).toEqual([[], ["a.zip 2 blocked", "b.zip 1 blocked"]]);
    expect(thrownBy(() => site.titles(login)).code).toBe("POINT_CLOSED");
    expect(readFileSync(documentOf(site), "utf8")).toBe(damaged);
    writeFileSync(documentOf(site), whole);
    await site.host.scan();
    expect(site.titles()).toEqual(["a 2 process"]);
  },
);

test("the admin API isolates a bundle, records who did, and leaves an upload with new permissions pending", async () => {
  const site = await startWebSite({ "a.zip": located("a", "1") });
  const { client } = site;
  await expect(client.isolateBundle({ id: "a", level: "vault" })).rejects.toThrow("level");
  expect(await client.isolateBundle({ id: "a", level: "sandbox" })).toMatchObject({
    isolation: "sandbox",
    permissions: [{ kind: "point", name: "app.menu" }],
  });
  expect(await client.listAudit()).toMatchObject([{ action: "isolate", target: "a", detail: "sandbox" }]);
  const bytes = located("a", "2", { body: "<permissions><storage/></permissions>" });
  expect(await client.uploadBundle({ name: "a.zip", bytes })).toMatchObject({ version: "2", state: "pending" });
  expect((await client.getOverview()).pending[0].permissions).toEqual([
    { kind: "storage", name: "", isNew: true },
    { kind: "point", name: "app.menu", isNew: false },
  ]);
  expect(site.titles()).toEqual(["a 1 sandbox"]);
});
