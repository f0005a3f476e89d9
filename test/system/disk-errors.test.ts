import fs, { readdirSync, readFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { basename, dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { codeBundle, codeFiles, titled, working } from "../support/bundles.js";
import { startSite } from "../support/site.js";

/** Has a function of node:fs fail with whatever code `choose` gives. Returns the codes that were thrown. */
function inject(name, choose) {
  const [real, thrown] = [fs[name], []];
  const use = (implementation) => {
    fs[name] = implementation;
    syncBuiltinESMExports();
  };
  use((...given) => {
    const code = choose(...given.map(String));
    if (!code) return real(...given);
    thrown.push(code);
    throw Object.assign(new Error(`${code}: ${name}`), { code, syscall: name.replace("Sync", "") });
  });
  onTestFinished(() => use(real));
  return thrown;
}

const drafts = (site) => readdirSync(site.root, { recursive: true }).filter((path) => /\.tmp$|\/tmp\/./.test(path));

async function administer(site) {
  await site.host.installFile("a.zip", working("a", "2.0"));
  expect(site.titles()).toEqual(["a 2.0", "b"]);
  await site.host.rollback("a");
  await site.host.uninstall("b");
  expect([site.titles(), site.host.manager.problems, site.logger.lines.filter((line) => /^error/.test(line))]).toEqual([
    ["a 1.0"],
    [],
    [],
  ]);
  expect((await site.start()).titles()).toEqual(["a 1.0"]);
  await site.host.close();
  expect(drafts(site)).toEqual([]);
}

const start = () => startSite({ "a.zip": working("a", "1.0"), b: codeFiles("b", "1.0", titled('"b"')) });

test.each(["EPERM", "EBUSY"])("a rename that Windows refuses with %s is tried again", async (code) => {
  let count = 0;
  const thrown = inject("renameSync", () => ++count % 3 !== 0 && code);
  await administer(await start());
  expect(thrown.length).toBeGreaterThan(20);
});

test("a rename to another folder that fails with EXDEV, or of a folder from an image, is done by copying", async () => {
  const site = await start();
  const thrown = inject("renameSync", (from, to) => {
    const crosses = dirname(from) !== dirname(to) && basename(to) !== "lock";
    return (crosses || from === site.path("b")) && "EXDEV";
  });
  await administer(site);
  expect(thrown.length).toBeGreaterThan(5);
  expect(readdirSync(site.directory).sort()).toEqual([expect.stringMatching(/^\.uninstalled-b-/), "a.zip"]);
});

test("a change that is written stands although its lock cannot be given up", async () => {
  const site = await start();
  const thrown = inject("renameSync", (from) => basename(dirname(from)) === "lock" && thrown.length === 0 && "EIO");
  await site.host.disable("a");
  expect([thrown, site.titles()]).toEqual([["EIO"], ["b"]]);
});

describe("installFile changes nothing, and a rollback stands,", () => {
  test.each([
    [
      "if the folder cannot be written",
      "openSync",
      "EACCES",
      (site, path) => dirname(path) === site.directory && /tmp$/.test(path),
    ],
    ["if its file stays busy", "renameSync", "EBUSY", (site, _, to) => to === site.path("a.zip")],
    ["if the settings cannot be written", "renameSync", "ENOSPC", (_, __, to) => basename(to) === "settings.json"],
    ["if its copy cannot be written", "renameSync", "ENOSPC", (_, __, to) => basename(dirname(to)) === "copies"],
  ])("%s", async (_, call, code, fails) => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    await site.change({ "a.zip": working("a", "2.0") });
    await site.host.rollback("a");
    const stored = () =>
      [join(site.stateDirectory, "settings.json"), site.path("a.zip")].map((path) => readFileSync(path, "latin1"));
    const before = stored();
    inject(call, (...given) => fails(site, ...given) && code);
    for (const version of ["2.0", "3.0"]) {
      await expect(site.host.installFile("a.zip", working("a", version))).rejects.toMatchObject({
        code: "WRITE_FAILED",
        message: expect.stringContaining(code),
      });
      expect([site.titles(), stored(), readdirSync(site.directory)]).toEqual([["a 1.0"], before, ["a.zip"]]);
    }
    expect((await site.start()).titles()).toEqual(["a 1.0"]);
  });
});

test("files that cannot be unpacked name the cause and stateDirectory, and are tried again", async () => {
  const site = await startSite();
  let readOnly = true;
  inject("mkdirSync", (path) => readOnly && path.includes("unpacked") && "EROFS");
  await site.change({ "a.zip": working("a", "1.0") });
  expect([...site.titles(), site.problems()[0].message]).toEqual([expect.stringMatching(/read-only.*stateDirectory/)]);
  readOnly = false;
  await site.host.scan();
  expect(site.titles()).toEqual(["a 1.0"]);
});

describe("an upload past archiveBytes", () => {
  test.each([1, 20])("of %i MiB is given up at once if it is a stream, and leaves nothing", async (limit) => {
    const site = await startSite({}, { limits: { archiveBytes: limit * 2 ** 20 } });
    let [sent, closed] = [0, false];
    async function* endless() {
      try {
        for (;;) yield Buffer.alloc(2 ** 20, ++sent);
      } finally {
        closed = true;
      }
    }
    await expect(site.host.installFile("a.zip", endless())).rejects.toThrow("limits.archiveBytes");
    expect([sent, closed, drafts(site), readdirSync(site.directory)]).toEqual([limit + 1, true, [], []]);
  });

  test("is refused as a buffer too", async () => {
    const site = await startSite({}, { limits: { archiveBytes: 100 } });
    await expect(site.host.installFile("a.zip", codeBundle("a", "1.0", titled("1")))).rejects.toThrow(
      "limits.archiveBytes",
    );
    expect(readdirSync(site.directory)).toEqual([]);
  });
});
