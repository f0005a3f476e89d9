import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { withPostgres } from "mortise/postgres";
import { servicesPoint, withWeb } from "mortise/web";
import { describe, expect, test, vi } from "vitest";
import { extension } from "../support/bundles.js";
import { actionOf, LEVELS, startAt } from "../support/isolation.js";
import { JobSite, pluginBundle, running, usePostgres } from "../support/jobs.js";
import { mortise } from "../support/processes.js";
import { DOUBLING, step, storingBundle } from "../support/storage.js";

const postgres = usePostgres();
const storageOf = (site, id = "a") => site.host.manager.getBundle(id).storage;

describe.each([...LEVELS.map((level) => [level, "files"]), ["none", "PostgreSQL"]])("at %s, in %s", (level, place) => {
  async function start(files, { wrap = (options) => options, ...options } = {}) {
    const url = place === "files" ? undefined : await postgres.createDatabase();
    return startAt(level, files, { ...options, wrap: (given) => withPostgres(wrap(given), url) });
  }

  test("values, lists and tenants' parts outlive an update and a restart, and are the bundle's alone", async () => {
    const code = `async function run() {
      await storage.set("order/2", { items: ["tea", "\\0\\ud800"], paid: null });
      await Promise.all(["order/1", "order/é", "order%", "__proto__"].map((key) => storage.set(key, 1)));
      await storage.scope("acme").set("order/9", true);
      (await storage.get("order/2")).items.push("a copy that can be changed");
      const counts = await Promise.all([1, 2, 3].map(() => storage.update("n", async (n = 0) => n + 1)));
      return [counts, await storage.delete("order%"), await storage.delete("order%"), await storage.scopes(),
        await storage.scope("acme").list(), await storage.scope("other").get("order/9")];
    }`;
    const site = await start({ "a.zip": storingBundle("1.0", { code }), "b.zip": storingBundle("1.0", { id: "b" }) });
    expect(await actionOf(site).run()).toEqual([[1, 2, 3], true, false, ["acme"], ["order/9"], undefined]);
    await site.change({ "a.zip": storingBundle("2.0") });
    await site.start();
    const { ask } = actionOf(site);
    expect(await ask("list", "order")).toEqual(["order/1", "order/2", "order/é"]);
    expect(await ask("get", "order/2")).toEqual({ items: ["tea", "\0\ud800"], paid: null });
    expect([await ask("get", "__proto__"), await ask("get", "constructor")]).toEqual([1, undefined]);
    expect(await storageOf(site, "b").list()).toEqual([]);
  });

  test("what is refused says why, and changes nothing", async () => {
    const code = `const attempts = [
      () => storage.set("k", { at: new Date() }), () => storage.set("k", [NaN]), () => storage.set("", 1),
      () => storage.get(7), () => storage.update("k", () => {}), () => storage.update("k", () => { throw new Error("mine"); }),
      () => storage.set("k", "x".repeat(700)), () => storage.set("more", "x".repeat(500)),
      () => storage.update("k", () => storage.delete("other").then(() => 1)),
    ];
    async function run() {
      await storage.set("k", "x".repeat(500));
      const said = [];
      for (const attempt of attempts) await attempt().catch((error) => said.push(error.code + ": " + error.message));
      return said;
    }`;
    const limits = { storedValueBytes: 600, storageBytes: 1000, callTimeout: 3000 };
    const site = await start({ "a.zip": storingBundle("1.0", { code }) }, { limits });
    expect(await actionOf(site).run()).toEqual(
      [
        /^INVALID_ARGUMENT.*"at" is a Date/,
        /^INVALID_ARGUMENT.*NaN/,
        /^INVALID_ARGUMENT: A key/,
        /^INVALID_ARGUMENT: A key/,
        /^INVALID_ARGUMENT.*call delete/,
        /mine/,
        /^LIMIT_EXCEEDED.*storedValueBytes/,
        /^LIMIT_EXCEEDED.*storageBytes/,
        /^TIMEOUT.*cannot itself wait for a write/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect([await storageOf(site).list(), await storageOf(site).get("k")]).toEqual([["k"], "x".repeat(500)]);
  });

  test("a migration runs once, between the old version's stop and the new one's first line", async () => {
    const service = (body) => ({
      more: extension("a.service", "./index.js#Service", "", { point: servicesPoint.id }),
      code: `export class Service { getActions() { return [this]; } ${body} }`,
    });
    const first = service('start() {} stop() { return storage.set("n", 21); }');
    const second = service('async start() { await storage.set("seen", [atLoad, await storage.get("n")]); } stop() {}');
    second.code += 'const atLoad = await storage.get("n");';
    const site = await start({ "a.zip": storingBundle("1.0", first) }, { wrap: withWeb });
    await site.change({ "a.zip": storingBundle("2.0", { ...second, migrations: DOUBLING }) });
    expect([site.states(), await storageOf(site).get("seen")]).toEqual([["a.zip 2.0 active"], [42, 42]]);
    await site.start();
    await site.change({ "a.zip": storingBundle("3.0", { migrations: DOUBLING }) });
    expect([site.states(), await storageOf(site).get("n"), site.faults]).toEqual([["a.zip 3.0 active"], 42, []]);
  });

  test.each([
    [
      "a later migration fails",
      { migrations: DOUBLING + step("bad", "null.x;") },
      "MIGRATION_FAILED",
      /migrations\.js:2.*"bad"/,
    ],
    ["its code fails", { migrations: DOUBLING, code: "null.x;" }, "LOAD_FAILED", /index\.js/],
    ["two have one id", { migrations: DOUBLING + DOUBLING }, "MIGRATION_FAILED", /Two migrations/],
    [
      "one never ends",
      { migrations: DOUBLING + step("slow", "await new Promise(() => {});") },
      "TIMEOUT",
      /migrations of/,
    ],
  ])("an update changes nothing if %s", async (_, options, code, message) => {
    const site = await start({ "a.zip": storingBundle("1.0") }, { limits: { migrationTimeout: 3000 } });
    await actionOf(site).add("n");
    await site.change({ "a.zip": storingBundle("2.0", options) });
    expect(site.problems()).toMatchObject([{ code, message: expect.stringMatching(message) }]);
    expect([actionOf(site).version, await actionOf(site).add("n")]).toEqual(["1.0", 2]);
  });

  test("a version that lacks a migration cannot be rolled back to, unless that is compatible", async () => {
    const site = await start({ "a.zip": storingBundle("1.0") });
    const adding = step("add", 'await storage.set("n", 1);', "compatible: true,");
    await site.change({ "a.zip": storingBundle("2.0", { migrations: adding }) });
    await site.host.rollback("a");
    expect([actionOf(site).version, await actionOf(site).add("n")]).toEqual(["1.0", 2]);
    const old = storageOf(site);
    await site.change({ "a.zip": storingBundle("3.0", { migrations: adding + DOUBLING }) });
    await expect(site.host.rollback("a")).rejects.toMatchObject({ code: "DATA_MIGRATED" });
    await expect(old.get("n")).rejects.toThrow(/lacks the migration "double"/);
    expect([actionOf(site).version, await actionOf(site).add("n")]).toEqual(["3.0", 5]);
  });

  test("settings and data stay after uninstall, and go with purge", async () => {
    const bundle = storingBundle("1.0", { migrations: step("seed", 'await storage.set("n", 10);') });
    const site = await start({});
    const reinstall = () => site.host.installFile("a.zip", bundle, { approve: true });
    await reinstall();
    await actionOf(site).add("n");
    await site.host.uninstall("a");
    await reinstall();
    expect(await actionOf(site).add("n")).toBe(12);
    await site.host.disable("a.tool");
    await site.host.uninstall("a", { purge: true });
    await reinstall();
    expect(await actionOf(site).add("n")).toBe(11);
    await site.host.uninstall("a");
    await site.host.uninstall("a", { purge: true });
    await expect(site.host.uninstall("a", { purge: true })).rejects.toMatchObject({ code: "UNKNOWN_ID" });
  });
});

test.each(["", "compatible: true,"])("the old version's writes wait for a migration {%s}", async (more) => {
  const gate = {};
  gate.promise = new Promise((resolve) => Object.assign(gate, { resolve }));
  const site = await startAt("none", { "a.zip": storingBundle("1.0") });
  const old = actionOf(site);
  await old.add("n");
  site.probe.gate = gate.promise;
  const slow = step("slow", 'await storage.set("n", 10); probe.trace.push("begun"); await probe.gate;', more);
  const updating = site.change({ "a.zip": storingBundle("2.0", { migrations: slow }) });
  await vi.waitUntil(() => site.trace.length > 0, 20_000);
  const adding = old.add("n").catch(({ code }) => code);
  expect([await old.ask("get", "n"), await Promise.race([adding, setTimeout(200, "waiting")])]).toEqual([1, "waiting"]);
  gate.resolve();
  await updating;
  expect(await adding).toBe(more ? 11 : "DATA_MIGRATED");
});

test("an update that was refused and has been deleted does not migrate when it is tried again", async () => {
  const site = await startAt("none", { "a.zip": storingBundle("1.0") });
  await actionOf(site).add("n");
  await site.change({ "b.zip": storingBundle("2.0", { migrations: DOUBLING, code: "if (!probe.isReady) null.x;" }) });
  site.write({ "b.zip": null });
  site.probe.isReady = true;
  await site.host.disable("a.tool");
  await site.host.enable("a.tool");
  await site.host.scan();
  expect([site.states(), await actionOf(site).add("n")]).toEqual([["a.zip 1.0 active"], 2]);
});

test("purge waits for another host to stop the bundle, so that what it writes meanwhile goes too", async () => {
  const code = 'setInterval(() => storage.update("n", (n = 0) => n + 1).catch(() => {}), 20);';
  const site = await startAt(
    "none",
    { "a.zip": storingBundle("1.0", { code, migrations: DOUBLING }) },
    { watch: true },
  );
  await actionOf(site).add("n");
  expect(await mortise(site.root, "uninstall", "a", "--purge")).toMatchObject({ status: 0 });
  await vi.waitUntil(() => site.states().length === 0, 20_000);
  await site.change({ "a.zip": storingBundle("1.0") });
  expect(await storageOf(site).list()).toEqual([]);
});

test("a sandbox needs <storage/>, and has no dataDirectory", async () => {
  const code = "function run() { return bundle.dataDirectory; }";
  const site = await startAt("sandbox", { "a.zip": storingBundle("1.0", { code, permissions: "" }) });
  await expect(actionOf(site).add("n")).rejects.toThrow(/Add <storage\/> to its <permissions>/);
  await expect(actionOf(site).run()).rejects.toMatchObject({ code: "NOT_AVAILABLE" });
});

test.each(["none", "process"])("dataDirectory outlives an update at %s, and the command purges it", async (level) => {
  const code = "function run() { return bundle.dataDirectory; }";
  const site = await startAt(level, { "a.zip": storingBundle("1.0", { code }) });
  const file = join(await actionOf(site).run(), "cache.txt");
  writeFileSync(file, "kept");
  await site.change({ "a.zip": storingBundle("2.0", { code, migrations: DOUBLING }) });
  expect(readFileSync(join(await actionOf(site).run(), "cache.txt"), "utf8")).toBe("kept");
  await site.host.close();
  expect(await mortise(site.root, "rollback", "a")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/lacks the migration/),
  });
  expect((await mortise(site.root, "uninstall", "a", "--purge")).stdout).toContain("deleted its settings and data");
  expect(existsSync(file)).toBe(false);
});

test("a dry run migrates throw-away storage, and finds a migration that fails", async () => {
  const site = await startAt("none", { "a.zip": storingBundle("1.0") });
  await actionOf(site).add("n");
  const validate = (migrations) => {
    writeFileSync(join(site.root, "new.zip"), storingBundle("2.0", { migrations }));
    writeFileSync(
      join(site.root, "host.mjs"),
      'export default { points: [{ id: "app.tool", action: {} }], shared: { probe: {} } };',
    );
    return mortise(site.root, "validate", "new.zip", "--config", "host.mjs");
  };
  expect(await validate(DOUBLING)).toMatchObject({ status: 0 });
  const { status, stdout, stderr } = await validate(step("bad", "null.x;"));
  expect([status, stdout + stderr]).toEqual([1, expect.stringContaining('The migration "bad" failed')]);
  expect(await actionOf(site).add("n")).toBe(2);
});

test("a host that moves to PostgreSQL brings its bundles' data along", async () => {
  const site = await startAt("none", { "a.zip": storingBundle("1.0", { migrations: DOUBLING }) });
  await storageOf(site).scope("acme").set("n", 7);
  await actionOf(site).add("n");
  await site.start(withPostgres(site.options, await postgres.createDatabase()));
  expect([await actionOf(site).add("n"), await storageOf(site).scope("acme").get("n")]).toEqual([2, 7]);
});

test.each(["files", "PostgreSQL"])("a job, also one of the command's, has its bundle's data in %s", async (place) => {
  const body = `const { storage, dataDirectory } = request.session.bundle;
    const refused = await storage.update("n", () => { throw new Error("mine"); }).catch(({ message }) => message);
    const code = await storage.get("").catch((error) => error.code);
    response.setDone("Counted", [await storage.update("n", (n = 0) => n + 1), refused, code, dataDirectory]);`;
  const site = new JobSite({ "tools.zip": pluginBundle({ Count: running(body) }) });
  if (place !== "files") site.url = await postgres.createDatabase();
  await site.startJobs();
  const { storage, dataDirectory } = site.host.manager.getBundle("tools");
  await storage.set("n", 1);
  expect(await site.run("Count")).toMatchObject({ result: [2, "mine", "INVALID_ARGUMENT", dataDirectory] });
  const database = site.url ? ["--database", site.url] : [];
  expect(await mortise(site.root, "run", "Count", ...database)).toMatchObject({ status: 0 });
  expect(await storage.get("n")).toBe(3);
});
