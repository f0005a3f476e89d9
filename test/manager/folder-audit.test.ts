import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fixed, manifest, throwing, working } from "../support/bundles.js";
import { mortise } from "../support/processes.js";
import { startSite } from "../support/site.js";
import { startWebSite } from "../support/web.js";

const auditFile = (site) => join(site.stateDirectory, "audit.json");
const entries = (site) =>
  existsSync(auditFile(site)) ? JSON.parse(readFileSync(auditFile(site), "utf8")).entries.reverse() : [];
const trail = (site) => entries(site).map(({ action, target }) => `${action} ${target}`);
const many = (count, title = "t") =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`n${at}.xml`, manifest(fixed(`n${at}.item`, title))]));

test("a file that is dropped in the folder, changed or removed is recorded with its hash, and logged", async () => {
  const logged = [];
  const logger = { debug() {}, warn() {}, error() {}, info: ({ audit }) => audit && logged.push(audit) };
  const site = await startSite({}, { logger });
  await site.change({ "a.zip": working("a", "1.0") });
  const { hash } = site.host.manager.files[0];
  await site.change({ "a.zip": throwing("a", "2.0") });
  await site.change({ "a.zip": null });
  expect(trail(site)).toEqual(["add file a", "change file a", "remove file a"]);
  expect(entries(site)[0]).toMatchObject({ user: "(file system)", detail: `a.zip, hash ${hash}` });
  expect(logged).toEqual(entries(site));
});

test("a first start, a restart, the same content again and a half-copied file are not", async () => {
  const site = await startSite({ "a.zip": working("a", "2.0"), "a-old.zip": working("a", "1.0") });
  await site.start();
  await site.change({ "a.zip": "PK", "b.zip": "PK" });
  await site.change({ "a.zip": working("a", "2.0"), "b.zip": null });
  expect(trail(site)).toEqual([]);
});

test.each([true, false])("what came while no host ran is recorded once (autoInstall: %s)", async (autoInstall) => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  await site.host.close();
  site.write({ "a.zip": working("a", "2.0"), "b.zip": working("b", "1.0") });
  await site.start({ autoInstall });
  await site.start();
  expect(trail(site)).toEqual(["change file a", "add file b"]);
});

test("hosts that share a store record a change once, and a change back again", async () => {
  const site = await startSite();
  const other = await site.open();
  for (const content of [working("a", "1.0"), working("a", "2.0"), working("a", "1.0"), null]) {
    site.write({ "a.zip": content });
    await Promise.all([site.host.scan(), other.scan()]);
  }
  site.write(many(11));
  await Promise.all([site.host.scan(), other.scan()]);
  expect(trail(site)).toEqual([
    "add file a",
    "change file a",
    "change file a",
    "remove file a",
    "change files the folders",
  ]);
});

test("more than ten at once are one entry", async () => {
  const site = await startSite();
  await site.change(many(10));
  expect(entries(site)).toHaveLength(10);
  await site.change({ ...many(30, "other"), "n0.xml": null });
  await site.change({ ...many(30, "third"), "n0.xml": "<" });
  expect(
    entries(site)
      .slice(10)
      .map(({ detail }) => detail),
  ).toEqual([
    expect.stringMatching(/^20 added, 9 changed, 1 removed: n0\.xml, .* and 20 more/),
    expect.stringMatching(/^29 changed: /),
  ]);
});

test("a folder that keeps changing does not push out what an administrator did", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  await mortise(site.root, "disable", "a");
  for (let round = 0; round < 22; round++) await site.change(many(10, `title ${round}`));
  expect([entries(site).length, trail(site)[0]]).toEqual([201, "disable a"]);
});

test("what the API does to the folder is recorded as that alone, also beside another host", async () => {
  const site = await startWebSite({}, { autoInstall: false });
  const other = await site.open({ autoInstall: false });
  const file = site.path("a.zip");
  for (const request of [
    () => site.client.uploadBundle({ name: "a.zip", bytes: working("a", "1.0") }),
    () => site.client.updateIgnored({ file, ignored: true }),
    () => site.client.updateIgnored({ file, ignored: false }),
    () => site.client.deleteBundle({ id: "a" }),
  ]) {
    await request();
    await other.scan();
  }
  expect(entries(site).map(({ action }) => action)).toEqual(["upload", "ignore", "stop ignoring", "uninstall"]);
});

test("so is what the command does", async () => {
  const site = await startSite();
  writeFileSync(join(site.root, "a.xml"), manifest(fixed("a.item", "a")));
  for (const command of [
    ["install", "a.xml"],
    ["uninstall", "a"],
  ]) {
    expect((await mortise(site.root, ...command)).status).toBe(0);
    await site.host.scan();
  }
  expect(trail(site)).toEqual(["install a", "uninstall a"]);
});

test("an approved file that is taken away and put back is recorded both times", async () => {
  const [site, bytes] = [await startSite(), working("a", "1.0")];
  await site.host.installFile("a.zip", bytes);
  await site.change({ "a.zip": null });
  await site.change({ "a.zip": bytes });
  expect(trail(site)).toEqual(["remove file a", "add file a"]);
});

test("a trail that cannot be written fails no update, and the log has the change", async () => {
  const site = await startSite();
  writeFileSync(auditFile(site), "not JSON");
  await site.change({ "a.zip": working("a", "1.0") });
  expect([site.titles(), site.host.manager.problems]).toEqual([["a 1.0"], []]);
  expect(site.logger.lines).toEqual([expect.stringMatching(/^error: Not recorded: .*add file "a".*not JSON/)]);
  expect(readFileSync(auditFile(site), "utf8")).toBe("not JSON");
});
