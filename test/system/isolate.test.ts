import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadBundle } from "mortise/testing";
import { describe, expect, test, vi } from "vitest";
import { codeBundle, codeFiles, extension, factory, needs, titled } from "../support/bundles.js";
import { startAt } from "../support/isolation.js";
import { ECHO, pluginBundle } from "../support/jobs.js";
import { located, WHERE } from "../support/levels.js";
import { login, menu, startSite, thrownBy } from "../support/site.js";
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

describe.each(["process", "sandbox"])("no code of a bundle at %s runs with less", (level) => {
  /** Each module that begins so logs where it is evaluated. */
  const telling = (name) =>
    `import { getBundle } from "mortise"; getBundle(import.meta).logger.warn({}, "${name} in " + ${WHERE});`;
  const told = ({ logger }) => [...new Set(logger.lines.flatMap((line) => /\w+ in \w+$/.exec(line) ?? []))].sort();

  test("in a trial, as a contract, renderer or error handler, or for a bundle in the host's process that requires it", async () => {
    const point = `<extension-point id="a.point"><action-class>./contract.js</action-class>
      ${factory("./renderer.js", "", "renderer-factory")}${factory("./handler.js", "", "error-handler-factory")}</extension-point>`;
    const files = {
      "contract.js": `${telling("contract")} import { z } from "zod"; export default z.object({ title: z.string() });`,
      "renderer.js": `${telling("renderer")} export default class { getRenderer() { return { render: () => ${WHERE} }; } }`,
      "handler.js": `${telling("handler")} export default class { getErrorHandler() { return { handleError() {} }; } }`,
      ...Object.fromEntries(["imported", "required", "later"].map((name) => [`${name}.js`, telling(name)])),
      "named.js": telling("named") + titled(WHERE),
    };
    const user = `import "a"; import "a/imported.js"; import "./old.cjs"; await import("a/later.js"); ${titled(WHERE)}`;
    const site = await startAt(({ id }) => (id === "a" ? level : "none"), {
      "a.zip": codeBundle("a", "1", telling("main") + titled(WHERE), { files, body: point }),
      "b.zip": codeBundle("b", "1", user, {
        ...needs("a"),
        files: { "old.cjs": 'require("a/required.js");', "lent.js": 'export { default } from "a/named.js";' },
        body: extension("b.named", "./lent.js", "", { point: "a.point" }),
      }),
    });
    expect([site.titles(), site.host.use("a.point").renderDefault()]).toEqual([[level, "none"], [level]]);
    site.host.use("a.point").render(() => {
      throw new Error("for the handler");
    });
    const names = ["contract", "handler", "imported", "later", "main", "named", "renderer", "required"];
    expect(told(site)).toEqual(names.map((name) => `${name} in ${level}`));
  });

  test("in loadBundle", async () => {
    await using host = await loadBundle(codeFiles("a", "1", titled(WHERE)), { isolation: level, points: [menu] });
    expect(host.use(menu).toArray()).toEqual([{ title: level }]);
  });
});

test("a sandboxed bundle that has a plug-in is refused by that one's name when it is tried", async () => {
  const site = await startSite({ "tools.zip": pluginBundle({ Echo: ECHO }) }, { isolation: "sandbox" });
  await expect(site.host.install("tools")).rejects.toMatchObject({
    code: "NOT_AVAILABLE",
    message: expect.stringContaining('The plug-in "Echo" would run as a job'),
  });
});
