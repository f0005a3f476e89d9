import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { FileStore } from "mortise";
import { expect, test } from "vitest";
import { fixed, manifest } from "../support/bundles.js";
import { startSite } from "../support/site.js";

const FILES = { "a.xml": manifest(fixed("a.item", "A"), { id: "a" }) };
const storageOf = (host) => host.manager.getBundle("a").storage;

function changesOf(site) {
  const data = join(site.stateDirectory, "data");
  const folder = join(data, readdirSync(data)[0], "storage");
  return readdirSync(folder).flatMap((name) => (name.endsWith(".json") ? join(folder, name) : []));
}

test("two hosts that take turns at random see what a map would hold, and old changes do not pile up", async () => {
  const site = await startSite(FILES);
  const both = [storageOf(site.host), storageOf(await site.open())];
  const model = new Map();
  const steps = fc.record({ host: fc.nat(1), key: fc.constantFrom("a", "ab", "b"), value: fc.option(fc.jsonValue()) });
  // One host is idle for long, so that what it last read is compacted away.
  for (const [index, { host, key, value }] of fc.sample(steps, { seed: 1, numRuns: 200 }).entries()) {
    const storage = both[index > 50 && index < 170 ? 0 : host];
    expect(await storage.list("a")).toEqual([...model.keys()].filter((one) => one.startsWith("a")).sort());
    expect(JSON.stringify(await storage.get(key))).toBe(model.get(key));
    if (value === null) expect(await storage.delete(key)).toBe(model.delete(key));
    else await storage.set(key, value).then(() => model.set(key, JSON.stringify(value)));
  }
  expect(changesOf(site).length).toBeLessThan(70);
});

test.each([
  ["cut short", (file) => writeFileSync(file, '{"format":1,"rec'), "STATE_DAMAGED"],
  ["missing", (file) => rmSync(file), "STATE_DAMAGED"],
  ["of a newer format", (file) => writeFileSync(file, '{"format":2}'), "STATE_TOO_NEW"],
])("a change that is %s is named, nothing is written over it, and all is back once it is", async (_, spoil, code) => {
  const site = await startSite(FILES);
  for (const key of ["x", "y", "z"]) await storageOf(site.host).set(key, 1);
  const file = changesOf(site)[1];
  const bytes = readFileSync(file);
  spoil(file);
  await site.start();
  const storage = storageOf(site.host);
  for (const attempt of [() => storage.get("x"), () => storage.set("x", 2)])
    await expect(attempt()).rejects.toMatchObject({ code, message: expect.stringContaining("2.json") });
  writeFileSync(file, bytes);
  expect([site.titles(), await storage.list(), await storage.get("x")]).toEqual([["A"], ["x", "y", "z"], 1]);
});

test("closing waits for writes that were not awaited, and a host that stores nothing has no data folder", async () => {
  const site = await startSite(FILES);
  expect(JSON.stringify({ ...site.host.manager.getBundle("a") })).toContain('"id":"a"');
  expect(readdirSync(site.stateDirectory)).not.toContain("data");
  const storage = storageOf(site.host);
  for (let count = 0; count < 1000; count++) void storage.set(`key ${count}`, count);
  await site.host.close();
  expect(changesOf(site).length).toBeLessThan(20);
  expect(await storageOf((await site.start()).host).list()).toHaveLength(1000);
});

test("with a store of the host's own, storage is refused by name", async () => {
  const store = (directory) => {
    const files = new FileStore(directory);
    return new Proxy({}, { get: (_, name) => (name === "openData" ? undefined : files[name]?.bind?.(files)) });
  };
  const site = await startSite(FILES, { store });
  await expect(storageOf(site.host).set("x", 1)).rejects.toMatchObject({ code: "NOT_AVAILABLE" });
});
