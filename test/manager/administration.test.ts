import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  codeBundle,
  codeFiles,
  extension,
  factory,
  fixed,
  MANIFEST,
  manifest,
  needs,
  throwing,
  titled,
  working,
  zip,
} from "../support/bundles.js";
import { login, menu, startSite, thrownBy } from "../support/site.js";

describe("switches", () => {
  test.each(["a", "a.item", "app.menu"])("disabling %s holds through updates, renames and restarts", async (id) => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    await site.host.disable(id);
    expect(site.titles()).toEqual([]);
    await site.change({ "a.zip": null });
    await site.change({ "other-name.jar": working("a", "2.0") });
    expect([site.titles(), (await site.start()).titles()]).toEqual([[], []]);
    await site.host.enable(id);
    expect(site.titles()).toEqual(["a 2.0"]);
  });

  test("cover extensions registered from code, and ids such as __proto__", async () => {
    const site = await startSite();
    await site.host.disable("__proto__");
    expect(site.logger.lines).toEqual([expect.stringContaining('Nothing has the id "__proto__" yet')]);
    await site.start();
    for (const id of ["__proto__", "constructor"])
      site.host.registry.registerExtension({ id, extends: menu, actionFactory: { getActions: () => [{ title: id }] } });
    expect(site.titles()).toEqual(["constructor"]);
  });

  test("of an extension with several refs work one by one, and the plain id switches them all", async () => {
    const xml = manifest(
      `<extension id="e"><extends><ref>app.menu</ref><ref>app.login</ref></extends>${factory("FixedActionFactory", "<title>e</title>")}</extension>`,
    );
    const site = await startSite({ "a.xml": xml });
    const seen = [];
    for (const [verb, id] of [
      ["disable", "e:app.menu"],
      ["enable", "e"],
      ["disable", "e"],
      ["enable", "e:app.menu"],
      ["disable", "e"],
    ]) {
      await site.host[verb](id);
      seen.push(`${site.titles().length}${site.titles(login).length}`);
    }
    expect(seen).toEqual(["01", "11", "00", "10", "00"]);
  });

  test.each([
    ["a", ["x", "y"]],
    ["x", ["x"]],
  ])("a bundle that starts out disabled comes on when %s is enabled", async (id, titles) => {
    const site = await startSite({ "a.xml": manifest(fixed("x", "x") + fixed("y", "y"), { about: 'disabled="1"' }) });
    expect([site.states(), site.titles()]).toEqual([["a.xml disabled"], []]);
    await site.host.enable(id);
    expect(site.titles()).toEqual(titles);
  });

  test("an extension's own about overrides the bundle's", async () => {
    const body = fixed("x", "x", { extra: '<about disabled="0"/>' }) + fixed("y", "y");
    expect((await startSite({ "a.xml": manifest(body, { about: 'disabled="1"' }) })).titles()).toEqual(["x"]);
  });

  test("listeners hear of each change once, when it is live, and of nothing else", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    const heard = [];
    site.host.on("change", ({ removed }) => heard.push([removed, site.states(), site.titles()]));
    await site.host.scan();
    await site.host.disable("a");
    await site.host.disable("a");
    expect(heard).toEqual([[["a"], ["a.zip 1.0 disabled"], []]]);
  });
});

describe("configure", () => {
  const counter = (version) =>
    codeBundle(
      "a",
      version,
      `import { trace } from "probe"; trace.push("load"); ${titled(`"${version}:" + this.size + this.tags`, "size = 0; tags = [];")}`,
      {
        parameters: "<size>1</size><tags>x</tags><tags>y</tags>",
      },
    );

  test("applies live without reloading the bundle, outlives updates and restarts, and is undone by {}", async () => {
    const site = await startSite({ "a.zip": counter("1.0") });
    expect(site.titles()).toEqual(["1.0:1x,y"]);
    await site.host.configure("a.item", { size: 5, tags: ["z"] });
    expect([site.titles(), site.trace]).toEqual([["1.0:5z"], ["load"]]);
    await site.change({ "a.zip": null, "b.zip": counter("2.0") });
    await site.start();
    expect([site.trace.length, site.titles()]).toEqual([0, ["2.0:5z"]]);
    await site.host.configure("a.item", {});
    expect(site.titles()).toEqual(["2.0:1x,y"]);
  });

  test.each([
    ["a.item", { size: "big" }, "INVALID_PARAMETER"],
    ["a.item", { sise: 2 }, "UNUSED_PARAMETER"],
    ["a.item", { size: {} }, "INVALID_ARGUMENT"],
    ["a.iten", { size: 2 }, "UNKNOWN_ID"],
  ])("of %s with %o is refused with %s, and stores nothing", async (id, parameters, code) => {
    const site = await startSite({ "a.zip": counter("1.0") });
    await site.host.configure("a.item", { size: 3 });
    await expect(site.host.configure(id, parameters)).rejects.toMatchObject({ code });
    expect([site.titles(), site.problems(), (await site.start()).titles()]).toEqual([["1.0:3x,y"], [], ["1.0:3x,y"]]);
  });

  test("of a disabled bundle is tried when it is enabled, and falls back on the last good values", async () => {
    const site = await startSite({ "a.zip": counter("1.0") });
    await site.host.configure("a.item", { size: 3 });
    await site.host.disable("a");
    site.trace.length = 0;
    await site.host.configure("a.item", { size: "big" });
    expect(site.trace).toEqual([]);
    await site.host.enable("a");
    for (const _ of ["live", "restarted"]) {
      expect([site.titles(), site.codes()]).toEqual([["1.0:3x,y"], ["INVALID_PARAMETER"]]);
      await site.start();
    }
  });
});

describe("with autoInstall false", () => {
  test("a new file is pending, and none of its code runs until it is installed", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") }, { autoInstall: false });
    expect((await site.change({ "b.zip": working("b", "1.0") })).pending).toEqual(["b"]);
    expect([site.states(), site.titles(), site.trace]).toEqual([["a.zip 1.0 pending", "b.zip 1.0 pending"], [], []]);
    await site.host.install("a");
    expect([site.titles(), (await site.start()).states()]).toEqual([
      ["a 1.0"],
      ["a.zip 1.0 active", "b.zip 1.0 pending"],
    ]);
  });

  test("a changed file shows what it would add, change and remove, while the old version runs on", async () => {
    const site = await startSite({
      "a.zip": working("a", "1.0", { body: fixed("kept", "k") + fixed("altered", "1") + fixed("gone", "g") }),
      "b.zip": working("b", "1.0", needs("a")),
    });
    await site.start({ autoInstall: false });
    await site.change({
      "a.zip": working("a", "2.0", { body: `\n\n${fixed("new", "n")}${fixed("kept", "k")}${fixed("altered", "2")}` }),
    });
    const item = (id) => [{ kind: "extension", id }];
    expect(site.host.pending()).toMatchObject([
      {
        id: "a",
        version: "2.0",
        currentVersion: "1.0",
        added: item("new"),
        changed: item("altered"),
        removed: item("gone"),
        dependents: ["b"],
      },
    ]);
    expect([site.states().slice(0, 2), site.trace]).toEqual([["a.zip 1.0 active", "a.zip 2.0 pending"], []]);
  });

  test("an approval is of one content", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0") }, { autoInstall: false });
    const [{ hash }] = site.host.pending();
    site.write({ "a.zip": working("a", "6.6") });
    await expect(site.host.install("a", hash)).rejects.toMatchObject({ code: "HASH_MISMATCH" });
    await site.change({ "a.zip": working("a", "1.0") });
    site.write({ "a.zip": working("a", "6.6") });
    await site.host.install("a");
    await site.host.scan();
    expect([site.states(), site.trace]).toEqual([["a.zip 1.0 active", "a.zip 6.6 pending"], ["load a 1.0"]]);
  });

  test("installing a broken file is refused, and it stays pending", async () => {
    const site = await startSite({ "a.zip": throwing("a", "1.0") }, { autoInstall: false });
    await expect(site.host.install("a")).rejects.toMatchObject({ code: "LOAD_FAILED" });
    expect(site.states()).toEqual(["a.zip 1.0 pending"]);
  });
});

test("an ignored file counts as absent, also after a restart", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  await site.host.manager.addIgnore(site.path("a.zip"));
  await site.host.scan();
  expect([site.states(), (await site.start()).states()]).toEqual([[], []]);
  await site.host.manager.removeIgnore(site.path("a.zip"));
  expect((await site.host.scan()).added).toEqual(["a"]);
});

describe("installFile and uninstall", () => {
  test("put a bundle in the folder and take all its versions out", async () => {
    const site = await startSite({}, { autoInstall: false });
    expect((await site.host.installFile("a1.zip", working("a", "1.0"))).added).toEqual(["a"]);
    await site.host.installFile("a2.zip", working("a", "2.0"));
    expect([site.states(), site.trace]).toEqual([
      ["a2.zip 2.0 active", "a1.zip 1.0 shadowed"],
      ["load a 1.0", "load a 2.0", "dispose a 1.0"],
    ]);
    expect((await site.host.uninstall("a")).removed).toEqual(["a"]);
    expect(readdirSync(site.directory)).toEqual([]);
  });

  test.each([
    ["a.zip", throwing("a", "2.0"), "LOAD_FAILED"],
    ["a.zip", Buffer.from("junk"), "INVALID_ARCHIVE"],
    ["a.zip", working("b", "1.0"), "DUPLICATE_ID"],
    ["old.zip", working("a", "0.1"), "SHADOWED"],
    ["../a.zip", working("a", "2.0"), "INVALID_ARGUMENT"],
    ["a.txt", working("a", "2.0"), "INVALID_ARGUMENT"],
  ])("a refused %s (%#) leaves the folder as it was", async (name, bytes, code) => {
    const original = working("a", "1.0");
    const site = await startSite({ "a.zip": original });
    await expect(site.host.installFile(name, bytes)).rejects.toMatchObject({ code });
    expect([readdirSync(site.directory), readFileSync(site.path("a.zip")), site.titles(), site.problems()]).toEqual([
      ["a.zip"],
      original,
      ["a 1.0"],
      [],
    ]);
  });

  test("uninstalling a folder hides it, and does not delete it", async () => {
    const site = await startSite({ a: codeFiles("a", "1.0", titled('"a"')) });
    await site.host.uninstall("a");
    const [hidden] = readdirSync(site.directory);
    expect([site.states(), existsSync(site.path(`${hidden}/index.js`))]).toEqual([[], true]);
  });
});

describe("safe mode", () => {
  test.each(["option", "variable"])("by %s runs no bundle, and lets the culprit be disabled", async (how) => {
    const site = await startSite({ "a.zip": working("a", "1.0"), "b.zip": working("b", "1.0") });
    onTestFinished(() => vi.unstubAllEnvs());
    if (how === "variable") vi.stubEnv("MORTISE_SAFE_MODE", "1");
    await site.start({ safeMode: how === "option" });
    await site.change({ "b.zip": throwing("b", "2.0") });
    expect([site.titles(), site.trace, site.states(), site.codes()]).toEqual([
      [],
      [],
      ["a.zip 1.0 blocked", "b.zip 2.0 blocked"],
      ["SAFE_MODE"],
    ]);
    await site.host.disable("a");
    vi.unstubAllEnvs();
    expect((await site.start({})).titles()).toEqual(["b 1.0"]);
  });
});

describe("a fail-closed point", () => {
  const point = "app.login";

  test.each([
    ["fails to load", { "a.zip": throwing("a", "1.0", { point }) }, {}],
    ["is blocked", { "a.zip": working("a", "1.0", { point, ...needs("absent") }) }, {}],
    [
      "has XML that cannot be read",
      { "a.zip": zip({ [MANIFEST]: manifest(extension("a.item", "R & D", "", { point })) }) },
      {},
    ],
    ["is held back by safe mode", { "a.zip": working("a", "1.0", { point }) }, { safeMode: true }],
    ["is not signed", { "a.zip": working("a", "1.0", { point }) }, { trustedKeys: [] }],
  ])("is closed while an enabled extension %s, until that is disabled or uninstalled", async (_, files, options) => {
    const site = await startSite(files, options);
    const expectClosed = () =>
      expect([thrownBy(() => site.titles(login)).code, site.titles()]).toEqual(["POINT_CLOSED", []]);
    expectClosed();
    for (const id of ["a", "a.item"]) {
      await site.host.disable(id);
      expect(site.titles(login)).toEqual([]);
      await site.host.enable(id);
      expectClosed();
    }
    await site.host.uninstall("a");
    expect(site.titles(login)).toEqual([]);
  });

  test("stays closed when a failed bundle's file turns to junk, also after a restart", async () => {
    const site = await startSite();
    for (const content of [throwing("a", "1.0", { point }), "junk"]) await site.change({ "a.zip": content });
    expect(thrownBy(() => site.titles(login)).code).toBe("POINT_CLOSED");
    await site.start();
    expect(thrownBy(() => site.titles(login)).code).toBe("POINT_CLOSED");
  });

  test("stays open through a refused update, and is closed once the host is", async () => {
    const site = await startSite({ "a.zip": working("a", "1.0", { point }) });
    await site.change({ "a.zip": throwing("a", "2.0", { point }) });
    const kept = site.host.use(login);
    expect(kept.toArray()).toEqual([{ title: "a 1.0" }]);
    await site.host.close();
    for (const use of [() => kept.toArray(), () => site.titles(login), () => site.titles(point)])
      expect(thrownBy(use).code).toBe("POINT_CLOSED");
  });
});
