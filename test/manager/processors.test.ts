import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ExtensionsManager, RegisterExtensionsProcessor, Registry } from "mortise";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fixed, manifest, working } from "../support/bundles.js";
import { fail, titlesOf } from "../support/registries.js";
import { menu, Site, startSite, writeFiles } from "../support/site.js";

async function bareManager(files) {
  const site = new Site(files);
  const registry = new Registry({ logger: site.logger });
  registry.registerExtensionPoint(menu);
  const manager = new ExtensionsManager(registry, {
    stateDirectory: site.stateDirectory,
    shared: { probe: site.probe },
  });
  onTestFinished(() => manager.close());
  const found = await manager.addDirectory(site.directory);
  const register = async (options, filter) => {
    const processor = new RegisterExtensionsProcessor(options);
    await manager.processFiles(processor, filter);
    return processor;
  };
  return { site, manager, found, register, titles: () => titlesOf(registry.use(menu)) };
}

const counts = ({ numFiles, numError, numRegistered, numUnregistered }) => [
  numFiles,
  numError,
  numRegistered,
  numUnregistered,
];
const xml = (...ids) => manifest(ids.map((id) => fixed(id, id)).join(""));

describe("ExtensionsManager", () => {
  test("counts what a scan finds, and only processing resets that", async () => {
    const { site, manager, found, register, titles } = await bareManager({
      "a.xml": xml("a"),
      "b.xml": xml("b"),
      "c.xml": xml("c"),
    });
    expect([found, await manager.scanForChanges(), await manager.scanForChanges(), titles()]).toEqual([3, 3, 3, []]);
    await register();
    site.write({ "a.xml": null, "b.xml": xml("b2"), "d.xml": xml("d") });
    expect(await manager.scanForChanges()).toBe(3);
    expect([manager.numNew, manager.numModified, manager.numUnmodified, manager.numDeleted]).toEqual([1, 1, 1, 1]);
    await register();
    expect([await manager.scanForChanges(), titles()]).toEqual([0, ["b2", "c", "d"]]);
  });

  test("takes single files and URIs, and looks files up", async () => {
    const { site, manager, titles } = await bareManager({});
    writeFiles(site.root, { "a.xml": xml("a"), "b.xml": xml("b") });
    const uri = pathToFileURL(join(site.root, "b.xml"));
    const [a, b] = [await manager.addFile(join(site.root, "a.xml")), await manager.addURI(uri)];
    await manager.addURI(`data:text/xml,${encodeURIComponent(xml("c"))}`);
    await manager.scan();
    expect([
      manager.getFileByObjectKey({ kind: "extension", id: "a" }),
      manager.getFileByURI(uri),
      manager.getFileByObjectKey({ kind: "point", id: "a" }),
    ]).toEqual([a, b, undefined]);
    writeFiles(site.root, { "a.xml": xml("a2"), "b.xml": xml("b2") });
    await manager.scan();
    expect(titles()).toEqual(["a2", "b", "c"]);
    await expect(manager.addFile(join(site.root, "absent.zip"))).rejects.toMatchObject({ code: "FILE_UNREADABLE" });
    await expect(manager.addURI("urn:example:a")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  test("ends a run at a processor's error, and tells it", async () => {
    const { manager } = await bareManager({ "a.xml": xml("a"), "b.xml": xml("b") });
    const calls = [];
    const processor = {
      begin: (_, count) => calls.push(count),
      processFile: (_, { name }) => calls.push(name) && fail(),
      done: (_, error) => calls.push(error.message),
    };
    await expect(manager.processFiles(processor)).rejects.toThrow("boom");
    expect(calls).toEqual([2, "a.xml", "boom"]);
  });
});

describe("RegisterExtensionsProcessor", () => {
  test("registers the points of all files before any extension, and counts", async () => {
    const point = '<extension-point id="late"><action-class>./p.js</action-class></extension-point>';
    const { site, manager, register } = await bareManager({
      "a.xml": manifest(fixed("a", "a", { point: "late" })),
      "bad.xml": "<extensions>",
      "m.xml": xml("m", "n"),
      "z.xml": manifest(point),
    });
    expect(counts(await register())).toEqual([3, 1, 4, 0]);
    expect(site.logger.lines).toEqual([expect.stringContaining("bad.xml")]);
    site.write({ "m.xml": xml("m") });
    await manager.scanForChanges();
    expect(counts(await register({}, ({ status }) => status !== "unmodified"))).toEqual([1, 0, 1, 1]);
  });

  test("can delay registration, and leave missing files registered", async () => {
    const { site, manager, register, titles } = await bareManager({ "a.xml": xml("a") });
    const delayed = await register({ delayRegistration: true });
    expect([titles(), delayed.numRegistered]).toEqual([[], 0]);
    await delayed.finalizeRegistration(manager);
    site.write({ "a.xml": null, "b.xml": xml("b") });
    await manager.scanForChanges();
    await (await register({ delayRegistration: true })).finalizeRegistration(manager, false);
    expect(titles()).toEqual(["a", "b"]);
    expect([counts(await register()), titles()]).toEqual([[1, 0, 0, 1], ["b"]]);
  });

  test("registers unmodified files again only when forced", async () => {
    const { site, register, titles } = await bareManager({ "a.zip": working("a", "1.0") });
    await register();
    titles();
    expect([(await register()).numRegistered, (await register({ forceUpdate: true })).numRegistered]).toEqual([0, 1]);
    expect(site.trace).toEqual(["load a 1.0", "load a 1.0", "dispose a 1.0"]);
  });
});

describe("a host's processors", () => {
  test("see each new or changed file, can read it, and refuse it by throwing", async () => {
    const seen = [];
    const processFile = async (_, file) => {
      seen.push(file.version);
      if (!(await file.read("LICENSE"))) fail("It has no licence.");
    };
    const site = await startSite(
      { "a.zip": working("a", "1.0", { files: { LICENSE: "MIT" } }) },
      { processors: [{ processFile }] },
    );
    await site.host.scan();
    await site.change({ "a.zip": working("a", "2.0") });
    expect([seen, site.titles(), site.codes()]).toEqual([["1.0", "2.0"], ["a 1.0"], ["PROCESSOR_FAILED"]]);
  });

  const refusing = (verdict) => ({ processFile: async (_, { name }) => verdict.refused === name && fail("Not yet.") });

  test("refuse a file in BASE's two steps too", async () => {
    const site = await startSite({}, { processors: [refusing({ refused: "a.zip" })] });
    const { manager } = site.host;
    site.write({ "a.zip": working("a", "1.0"), "b.zip": working("b", "1.0") });
    await manager.scanForChanges();
    const processor = new RegisterExtensionsProcessor({ forceUpdate: true });
    for (const _ of ["new", "unmodified"]) {
      await manager.processFiles(processor);
      expect([site.titles(), site.codes(), counts(processor)]).toEqual([["b 1.0"], ["PROCESSOR_FAILED"], [1, 1, 1, 0]]);
    }
    expect(site.trace).not.toContain("load a 1.0");
  });

  test("may register files themselves, and that does not get past a later one", async () => {
    const processors = [new RegisterExtensionsProcessor(), refusing({ refused: "a.zip" })];
    const site = await startSite({ "a.zip": working("a", "1.0"), "b.zip": working("b", "1.0") }, { processors });
    expect([site.titles(), site.codes()]).toEqual([["b 1.0"], ["PROCESSOR_FAILED"]]);
    expect(site.trace).not.toContain("load a 1.0");
  });

  test.each([true, false])("are asked again by install, and not by a scan (autoInstall: %s)", async (autoInstall) => {
    const verdict = { refused: "a.zip" };
    const site = await startSite({ "a.zip": working("a", "1.0") }, { autoInstall, processors: [refusing(verdict)] });
    await expect(site.host.install("a")).rejects.toMatchObject({ code: "PROCESSOR_FAILED" });
    verdict.refused = undefined;
    await site.host.scan();
    expect(site.titles()).toEqual([]);
    expect((await site.host.install("a")).added).toEqual(["a"]);
    expect([site.titles(), site.problems()]).toEqual([["a 1.0"], []]);
  });

  test("are asked again, once, when another host on the same state installs the file", async () => {
    const seen = [];
    const processFile = (_, { name }) => seen.push(name) === 1 && fail();
    const site = await startSite({ "a.zip": working("a", "1.0") }, { processors: [{ processFile }] });
    await (await site.open()).install("a");
    for (const _ of [1, 2]) await site.host.scan();
    expect([site.titles(), seen]).toEqual([["a 1.0"], ["a.zip", "a.zip"]]);
  });

  test.each([
    ["resolves", (settle) => settle.resolve(), []],
    [
      "rejects",
      (settle) => settle.reject(new Error("cold")),
      [{ code: "PROCESSOR_FAILED", message: expect.stringMatching(/WarmUp.*cold/) }],
    ],
  ])("do not hold up the start with a ready that is late, which is a problem until it %s", async (_, finish, left) => {
    const [settle, calls] = [{}, []];
    class WarmUp {
      ready = () => new Promise((resolve, reject) => Object.assign(settle, { resolve, reject }));
    }
    const processors = [new WarmUp(), { ready: () => calls.push("next") }];
    const { host, logger } = await startSite({}, { processors, limits: { callTimeout: 20 } });
    const message = expect.stringContaining("processors[0] (WarmUp) did not finish in 40 ms");
    expect([host.manager.problems, logger.lines, calls]).toMatchObject([
      [{ code: "TIMEOUT", message }],
      [message],
      ["next"],
    ]);
    finish(settle);
    await vi.waitFor(() => expect(host.manager.problems).toMatchObject(left));
  });

  test("keep the host from starting with a ready that rejects in time", async () => {
    await expect(startSite({}, { processors: [{ ready: async () => fail() }] })).rejects.toThrow("boom");
  });

  test.each([
    ["throws", () => fail(), "START_FAILED"],
    ["never answers", () => new Promise(() => {}), "TIMEOUT"],
  ])("stop the old version and start the new; if that %s, the old is started again", async (_, misbehave, code) => {
    const calls = [];
    const processor = {
      start: (_, { bundle }) =>
        calls.push(`start ${bundle.version}`) && (bundle.version === "3.0" ? misbehave() : undefined),
      stop: (_, { bundle }) => calls.push(`stop ${bundle.version}`),
    };
    const site = await startSite(
      { "a.zip": working("a", "1.0") },
      { processors: [processor], limits: { callTimeout: 20 } },
    );
    for (const version of ["2.0", "3.0"]) await site.change({ "a.zip": working("a", version) });
    expect([site.titles(), site.problems()]).toMatchObject([
      ["a 2.0"],
      [{ code, message: expect.stringContaining('"a.item"') }],
    ]);
    await site.host.disable("a.item");
    expect(calls.slice(0, 8)).toEqual([
      "start 1.0",
      "stop 1.0",
      "start 2.0",
      "stop 2.0",
      "start 3.0",
      "stop 3.0",
      "start 2.0",
      "stop 2.0",
    ]);
  });
});
