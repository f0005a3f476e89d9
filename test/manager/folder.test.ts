import {
  appendFileSync,
  chmodSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { createHost } from "mortise";
import { describe, expect, test, vi } from "vitest";
import { codeFiles, fixed, MANIFEST, manifest, titled, working } from "../support/bundles.js";
import { Site, startSite, writeFiles } from "../support/site.js";

const xml = (title, head = {}) => manifest(fixed("item", title), head);
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });

/** Every menu that a listener is shown, without immediate repeats. */
function menusSeen(site) {
  const seen = [site.titles().join()];
  site.host.on("change", () => seen.at(-1) === site.titles().join() || seen.push(site.titles().join()));
  return seen;
}

describe("a scan", () => {
  test("takes zips, jars, XML files and folders, from several directories that it creates", async () => {
    const site = new Site({
      "a.zip": working("a", "1.0"),
      "b.JAR": working("b", "1.0"),
      c: codeFiles("c", "1.0", titled('"c"')),
    });
    await site.start({ directory: [site.directory, join(site.root, "more/plugins")] });
    writeFileSync(join(site.root, "more/plugins/d.Xml"), xml("d"));
    expect(await site.host.scan()).toMatchObject({
      added: ["d"],
      updated: [],
      removed: [],
      refused: [],
      pointIds: ["app.menu"],
    });
    expect(site.titles()).toEqual(["a 1.0", "b 1.0", "c", "d"]);
  });

  test("quietly ignores what is not a bundle", async () => {
    const site = await startSite({
      "README.md": "Drop bundles here.",
      ".hidden.zip": working("a", "1.0"),
      "._a.zip": "resource fork",
      "a.zip.part": "PK",
      "a.zip.crdownload": "PK",
      "a.xml~": xml("backup"),
      "pom.xml": "<!-- <extensions> --><project><broken></project>",
      "maven.xml": '<extensions xmlns="http://maven.apache.org/EXTENSIONS/1.0.0"/>',
      "huge.xml": `<data>${"x".repeat(5 * 2 ** 20)}</data>`,
      notes: { "todo.txt": "" },
    });
    symlinkSync("absent", site.path("dangling.zip"));
    await site.host.scan();
    expect([site.host.bundles(), site.logger.lines]).toEqual([[], []]);
  });

  test("charges bad input to its own bundle alone, and logs it once", async () => {
    const site = await startSite({
      "bad.xml": "<extentions>",
      "good.xml": xml("good"),
      loose: { "extensions.xml": xml("loose") },
    });
    await site.change({ "other.xml": manifest("") });
    expect([site.states(), site.titles()]).toEqual([
      ["bad.xml failed", "good.xml active", "loose failed", "other.xml active"],
      ["good"],
    ]);
    expect(site.logger.lines).toEqual([
      expect.stringContaining("bad.xml:1:"),
      expect.stringContaining("Move extensions.xml there"),
    ]);
  });

  test("sees a change that keeps the size and the modification time", async () => {
    const site = new Site();
    const write = (title) => {
      site.write({ "a.xml": xml(title) });
      utimesSync(site.path("a.xml"), 1000, 1000);
    };
    write("one");
    await site.start();
    for (const title of ["two", "six", "ten"]) {
      write(title);
      await site.host.scan();
      expect(site.titles()).toEqual([title]);
    }
  });

  test("reloads nothing when a file is only touched or renamed", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    site.titles();
    renameSync(site.path("a.zip"), site.path("b.zip"));
    await site.host.scan();
    expect([site.states(), site.titles(), site.trace]).toEqual([["b.zip 1.0 active"], ["a 1.0"], ["load a 1.0"]]);
  });

  test("writes nothing in the folder", async () => {
    const site = new Site({ "a.zip": working("a", "1.0") });
    chmodSync(site.directory, 0o555);
    const before = statSync(site.directory).mtimeMs;
    await site.start();
    expect([site.titles(), statSync(site.directory).mtimeMs]).toEqual([["a 1.0"], before]);
    chmodSync(site.directory, 0o755);
  });

  test("keeps everything running while the folder cannot be listed", async () => {
    const site = await startSite({ "a.xml": xml("a") });
    rmSync(site.directory, { recursive: true });
    writeFileSync(site.directory, "a file");
    await site.host.scan();
    expect([site.titles(), site.host.manager.problems]).toMatchObject([["a"], [{ code: "FILE_UNREADABLE" }]]);
    await expect(site.open()).rejects.toMatchObject({ code: "FILE_UNREADABLE" });
  });
});

describe("identity", () => {
  test.each([
    ["hello.xml", "hello", undefined],
    ["hello-world-1.2.0.xml", "hello-world", "1.2.0"],
    ["norm_1.1-beta2.XML", "norm", "1.1-beta2"],
    ["tool-v2.xml", "tool", "2"],
    ["part-2.xml", "part-2", undefined],
    ["Smörgås bord (copy).xml", "Smorgas-bord-copy", undefined],
    ["servlet.xml", "servlet-bundle", undefined],
    ["插件.xml", expect.stringMatching(/^bundle-\w{8}$/), undefined],
  ])("of %s is %s, version %s", async (name, id, version) => {
    const site = await startSite({ [name]: xml("x") });
    expect(site.host.bundles()).toEqual([{ id, version, file: site.path(name), state: "active", problems: [] }]);
  });

  test("of several versions the highest usable one runs, and the others are shadowed", async () => {
    const versions = ["1.9", "1.10-beta2", "1.10-beta10"];
    const site = await startSite({
      ...Object.fromEntries(versions.map((version) => [`a-${version}.xml`, xml(version)])),
      "a-2.0.xml": xml("<"),
    });
    expect(site.states()).toEqual([
      "a-1.10-beta10.xml 1.10-beta10 active",
      "a-2.0.xml 2.0 failed",
      "a-1.10-beta2.xml 1.10-beta2 shadowed",
      "a-1.9.xml 1.9 shadowed",
    ]);
    await site.change({ "a-2.0.xml": null, "a-1.10-beta10.xml": null });
    expect(site.titles()).toEqual(["1.10-beta2"]);
  });

  test("of two bundles with one extension id the running one keeps it, also after a restart", async () => {
    const site = await startSite({ "z.xml": xml("first") });
    await site.change({ "a.xml": xml("second") });
    for (const _ of ["live", "restarted"]) {
      expect([site.states(), site.titles(), site.codes()]).toEqual([
        ["a.xml failed", "z.xml active"],
        ["first"],
        ["DUPLICATE_ID"],
      ]);
      expect(site.problems()[0].message).toMatch(/a\.xml:3: .*z\.xml/);
      await site.start();
    }
    await site.change({ "z.xml": null });
    expect(site.titles()).toEqual(["second"]);
  });

  test("a bundle cannot take an id that the host has", async () => {
    const site = await startSite({
      "a.xml": manifest('<extension-point id="app.menu"><action-class>X</action-class></extension-point>'),
    });
    expect(site.problems()[0].message).toContain("already declared by the host");
  });
});

describe("a file that is still being copied", () => {
  const whole = working("com.acme.a", "2.0");
  const half = whole.subarray(0, 200);

  test.each([
    ["over the old one", { "a-1.0.zip": half }, "a-1.0.zip"],
    ["under a new name, the old one deleted", { "a-1.0.zip": null, "a-2.0.zip": half }, "a-2.0.zip"],
  ])("%s leaves the old version running, also at start-up, and is taken when whole", async (_, change, name) => {
    const site = await startSite({ "a-1.0.zip": working("com.acme.a", "1.0") });
    await site.change(change);
    expect([site.titles(), site.codes("com.acme.a")]).toEqual([["com.acme.a 1.0"], ["INVALID_ARCHIVE"]]);
    expect((await site.start()).titles()).toEqual(["com.acme.a 1.0"]);
    appendFileSync(site.path(name), whole.subarray(half.length));
    await site.host.scan();
    expect([site.titles(), site.problems()]).toEqual([["com.acme.a 2.0"], []]);
  });

  test("as a folder that has no manifest yet does the same", async () => {
    const site = await startSite({ a: codeFiles("a", "1.0", titled('"old"')) });
    await site.change({ [`a/${MANIFEST}`]: null });
    expect([site.titles(), site.codes()]).toEqual([["old"], ["MANIFEST_MISSING"]]);
    expect((await site.start()).titles()).toEqual(["old"]);
  });
});

describe("the watcher", () => {
  test("follows files, folders' contents and deletions", async () => {
    const site = await startSite({}, { watch: true });
    site.write({ a: codeFiles("a", "1.0", titled('"one"')) });
    await eventually(() => expect(site.titles()).toEqual(["one"]));
    site.write({ "a/index.js": titled('"two"') });
    await eventually(() => expect(site.titles()).toEqual(["two"]));
    site.write({ a: null });
    await eventually(() => expect(site.host.bundles()).toEqual([]));
  });

  test("makes one update, with no gap, of a save by delete and create or by rename", async () => {
    const site = await startSite({ "a.xml": xml("one") }, { watch: true });
    const seen = menusSeen(site);
    site.write({ "a.xml": null });
    await setTimeout(250);
    site.write({ "a.xml": xml("two") });
    await eventually(() => expect(site.titles()).toEqual(["two"]));
    site.write({ "a.tmp": xml("three") });
    renameSync(site.path("a.tmp"), site.path("a.xml"));
    await eventually(() => expect(seen).toEqual(["one", "two", "three"]));
  });

  test("still sees changes after the folder is deleted and made again", async () => {
    const site = await startSite({ "a.xml": xml("one") }, { watch: true });
    rmSync(site.directory, { recursive: true });
    await eventually(() => expect(site.titles()).toEqual([]));
    for (const title of ["two", "three"]) {
      site.write({ "a.xml": xml(title) });
      await eventually(() => expect(site.titles()).toEqual([title]));
    }
  });

  test("sees links that are repointed, to a file or to the folder itself", async () => {
    const site = new Site();
    writeFiles(site.root, { "one.xml": xml("one"), "two.xml": xml("two"), "next/a.xml": xml("three") });
    const point = (link, target) => {
      symlinkSync(join(site.root, target), `${link}.new`);
      renameSync(`${link}.new`, link);
    };
    const current = join(site.root, "current");
    point(site.path("a.xml"), "one.xml");
    point(current, "plugins");
    await site.start({ directory: current, watch: true });
    const seen = menusSeen(site);
    point(site.path("a.xml"), "two.xml");
    await eventually(() => expect(site.titles()).toEqual(["two"]));
    point(current, "next");
    await eventually(() => expect(seen).toEqual(["one", "two", "three"]));
  });

  test("follows settings that another host stores", async () => {
    const site = await startSite({ "a.xml": xml("a") }, { watch: true });
    await (await site.open()).disable("a");
    await eventually(() => expect(site.states()).toEqual(["a.xml disabled"]));
  });
});

test.each([
  [{}, "needs a folder"],
  [{ directory: "x", trustedKey: [] }, 'Did you mean "trustedKeys"'],
  [{ directory: "x", autoInstall: "false" }, "autoInstall"],
  [{ directory: "x", limits: { entries: -1 } }, "entries"],
  [{ directory: "x", version: "new" }, "expected a version"],
])("createHost refuses the options %o", async (options, cause) => {
  await expect(createHost(options)).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining(cause),
  });
});

test("a closed host has unloaded everything, and says that it is closed", async () => {
  const site = new Site({ "a.zip": working("a", "1.0") });
  mkdirSync(site.stateDirectory);
  (await site.start({ watch: true })).titles();
  await site.host.close();
  expect([site.trace, site.titles()]).toEqual([["load a 1.0", "dispose a 1.0"], []]);
  await expect(site.host.scan()).rejects.toMatchObject({ code: "HOST_CLOSED" });
});
