import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FileStore } from "mortise";
import { describe, expect, test } from "vitest";
import { fixed, manifest, working } from "../support/bundles.js";
import { PACKAGE_URL, run } from "../support/processes.js";
import { login, menu, Site, startSite, temporaryFolder, thrownBy } from "../support/site.js";

const files = { "a.zip": working("a", "1.0"), "b.zip": working("b", "1.0") };
const inChild = (code) => ["--input-type=module", "-e", `import { createHost } from "${PACKAGE_URL}"; ${code}`];

describe.each([
  ["cut off", '{ "format": 1, "enabled": { "a": fal', "STATE_DAMAGED"],
  ["empty", "", "STATE_DAMAGED"],
  ["misspelt", '{ "format": 1, "enabeld": { "a": false } }', "STATE_DAMAGED"],
  ["of the wrong type", '{ "format": 1, "enabled": { "a": "false" } }', "STATE_DAMAGED"],
  ["of a newer format", '{ "format": 2, "switches": [] }', "STATE_TOO_NEW"],
])("settings that are %s", (_, text, code) => {
  test("are kept and reported, and turn nothing on, in a running host or a new one", async () => {
    const site = await startSite(files);
    await site.host.disable("a");
    const file = join(site.stateDirectory, "settings.json");
    const good = readFileSync(file);
    writeFileSync(file, text);
    await site.host.scan();
    expect([site.titles(), site.host.manager.problems]).toMatchObject([["b 1.0"], [{ code, file }]]);

    await site.start();
    site.host.registry.registerExtension({
      id: "own",
      extends: menu,
      actionFactory: { getActions: () => [{ title: "own" }] },
    });
    expect([site.titles(), site.codes(), thrownBy(() => site.titles(login)).code]).toEqual([
      [],
      [code],
      "POINT_CLOSED",
    ]);
    await expect(site.host.enable("b")).rejects.toMatchObject({ code });
    expect([readFileSync(file, "utf8"), site.logger.lines.filter((line) => line.includes(file)).length]).toEqual([
      text,
      2,
    ]);

    writeFileSync(file, good);
    await site.host.scan();
    expect([site.titles(), site.titles(login), site.host.manager.problems]).toEqual([["b 1.0", "own"], [], []]);
  });
});

test("settings saved by Notepad are read", async () => {
  const site = new Site(files);
  mkdirSync(site.stateDirectory);
  writeFileSync(
    join(site.stateDirectory, "settings.json"),
    Buffer.from('\uFEFF{\r\n"format": 1, "enabled": { "a": false } }', "utf16le"),
  );
  expect((await site.start()).titles()).toEqual(["b 1.0"]);
});

test("settings that vanish under a running host stay in force, and are written back with the next change", async () => {
  const site = await startSite(files);
  await site.host.disable("a");
  rmSync(join(site.stateDirectory, "settings.json"));
  await site.host.scan();
  await site.host.disable("b");
  expect((await site.start()).titles()).toEqual([]);
});

test("a damaged history is kept with all its copies, and the bundles run from their files", async () => {
  const site = await startSite(files);
  const file = join(site.stateDirectory, "history.json");
  await site.host.close();
  writeFileSync(file, "{");
  await site.start();
  await site.change({ "a.zip": working("a", "2.0") });
  expect([site.titles(), site.host.manager.problems]).toMatchObject([
    ["a 2.0", "b 1.0"],
    [{ code: "STATE_DAMAGED", file }],
  ]);
  expect([readFileSync(file, "utf8"), readdirSync(join(site.stateDirectory, "copies")).length]).toEqual(["{", 3]);
});

test("a restart reads no unchanged file again, unless the cache is damaged or a copy is missing", async () => {
  const site = new Site(files);
  await new Promise((resolve) => setTimeout(resolve, 50));
  const staged = async () => {
    const store = new FileStore(site.stateDirectory);
    const hashes = [];
    store.putCopy = (hash, bytes) => hashes.push(hash) && FileStore.prototype.putCopy.call(store, hash, bytes);
    await site.start({ store });
    expect(site.titles()).toEqual(["a 1.0", "b 1.0"]);
    await site.host.close();
    return hashes;
  };
  const [hash] = await staged();
  expect(await staged()).toEqual([]);
  rmSync(join(site.stateDirectory, "copies", hash));
  expect(await staged()).toEqual([hash]);
  writeFileSync(join(site.stateDirectory, "cache/files"), "junk");
  expect(await staged()).toHaveLength(2);
});

test("a manifest comes back from the cache as it was read", async () => {
  const site = new Site({ ...files, "all.xml": readFileSync(new URL("../manifest/vocabulary.xml", import.meta.url)) });
  await new Promise((resolve) => setTimeout(resolve, 50));
  const manifests = async () => (await site.start()).host.manager.files.map((file) => file.manifest);
  const read = await manifests();
  expect(read[1].extensions.length).toBeGreaterThan(1);
  expect(await manifests()).toEqual(read);
  expect(readFileSync(join(site.stateDirectory, "cache/files"), "utf8")).toContain("all.xml");
});

describe("several processes", () => {
  test("write settings at once without losing a change", async () => {
    const site = new Site();
    const writer = (name) =>
      inChild(`const host = await createHost({ directory: "plugins", watch: false });
        for (let index = 0; index < 25; index++) await host.disable("${name}" + index);`);
    const results = await Promise.all(
      [..."abcd"].map((name) => run(process.execPath, writer(name), { cwd: site.root })),
    );
    expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 0]);
    expect((await site.start()).host.manager.settings.enabled.size).toBe(100);
  });

  test("a writer that stalls and loses the lock starts again, and undoes nothing", async () => {
    const folder = temporaryFolder();
    let stalled = false;
    await new FileStore(folder).update("list", (text = "") => {
      if (!stalled) {
        utimesSync(join(folder, "lock", readdirSync(join(folder, "lock"))[0]), 0, 0);
        execFileSync(
          process.execPath,
          inChild(
            `const { FileStore } = await import("${PACKAGE_URL}"); await new FileStore(".").update("list", () => "other ");`,
          ),
          { cwd: folder },
        );
      }
      stalled = true;
      return `${text}stalled`;
    });
    expect(readFileSync(join(folder, "list.json"), "utf8")).toBe("other stalled");
  });
});

test.skipIf(process.platform === "win32")(
  "when files cannot grow, a write gives a clear error and loses nothing",
  async () => {
    const site = await startSite({ "a.xml": manifest(fixed("item", "old")) });
    await site.host.disable("other");
    await site.host.close();
    const code = `const host = await createHost({ directory: "plugins", watch: false, points: [{ id: "app.menu", action: {} }] });
    const errors = [await host.disable("a").catch((error) => error), await host.installFile("b.xml", Buffer.from("<extensions/>")).catch((error) => error)];
    console.log(JSON.stringify([host.use("app.menu").toArray(), host.bundles()[0].problems, ...errors.map(({ code, message }) => ({ code, message }))]));`;
    site.write({ "a.xml": manifest(fixed("item", "new")) });
    const { stdout } = await run(
      "sh",
      ["-c", 'trap "" XFSZ; ulimit -f 0; exec "$@"', "sh", process.execPath, ...inChild(code)],
      { cwd: site.root },
    );
    const full = { code: "WRITE_FAILED", message: expect.stringContaining("disk is full") };
    expect(JSON.parse(stdout)).toMatchObject([[{ title: "old" }], [full], full, full]);
    await site.start();
    expect([site.titles(), [...site.host.manager.settings.enabled.keys()], readdirSync(site.directory)]).toEqual([
      ["new"],
      ["other"],
      ["a.xml"],
    ]);
  },
);

test("settings saved in a legacy code page are reported and kept, and nothing is switched on", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  const file = join(site.stateDirectory, "settings.json");
  const bytes = Buffer.from('{ "format": 1,\n"parameters": { "a.item": { "title": "\xcf\xf0\xe8" } } }', "latin1");
  writeFileSync(file, bytes);
  await site.start();
  expect(site.host.manager.problems[0].message).toContain("settings.json: It cannot be read: line 2: This line is not");
  await expect(site.host.disable("b")).rejects.toThrow(/settings\.json.*not UTF-8/);
  expect([site.titles(), readFileSync(file)]).toEqual([[], bytes]);
});
