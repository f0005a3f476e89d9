import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { codeBundle, fixed, manifest, titled } from "../support/bundles.js";
import { startSite } from "../support/site.js";

describe("a rollback past a change of a parameter's type", () => {
  const sized = (version, type) =>
    codeBundle(
      "a",
      version,
      `import { z } from "zod";
      ${titled(`"${version} " + this.size`, `static parameters = z.object({ size: ${type} }); constructor({ size }) { this.size = size; }`)}`,
      { parameters: "<size>1</size>" },
    );

  test.each([
    ["the overrides that it last ran with", { size: 5 }, "1.0 5"],
    ["no overrides, if it had none", {}, "1.0 1"],
  ])("goes back with %s, and keeps today's for later", async (_, overrides, title) => {
    const site = await startSite({ "a.zip": sized("1.0", "z.number()") });
    await site.host.configure("a.item", overrides);
    await site.change({ "a.zip": sized("2.0", "z.string()") });
    await site.host.configure("a.item", { size: "large" });
    await site.start();
    await site.host.rollback("a");
    expect([site.titles(), (await site.start()).titles()]).toEqual([[title], [title]]);
    expect(site.codes()).toContain("INVALID_PARAMETER");
    await site.host.install("a");
    expect(site.titles()).toEqual(["2.0 large"]);
  });

  test("goes back with the overrides that it last ran with, if the parameter was renamed", async () => {
    const site = await startSite({ "a.zip": sized("1.0", "z.number()") });
    await site.host.configure("a.item", { size: 5 });
    const members =
      "static parameters = z.object({ width: z.number().optional() }); constructor(all) { this.all = all; }";
    await site.change({
      "a.zip": codeBundle("a", "2.0", `import { z } from "zod"; ${titled('"2.0 " + this.all.width', members)}`),
    });
    await site.host.configure("a.item", { width: 7 });
    await site.host.rollback("a");
    expect([site.titles(), (await site.start()).titles()]).toEqual([["1.0 5"], ["1.0 5"]]);
    expect(site.codes()).toContain("UNUSED_PARAMETER");
    await site.host.install("a");
    expect(site.titles()).toEqual(["2.0 7"]);
  });

  test("keeps today's overrides where they fit", async () => {
    const site = await startSite({ "a.zip": sized("1.0", "z.number()") });
    await site.host.configure("a.item", { size: 5 });
    await site.change({ "a.zip": sized("2.0", "z.string()") });
    await site.host.configure("a.item", { size: "7" });
    await site.host.rollback("a");
    expect(site.titles()).toEqual(["1.0 7"]);
  });
});

describe("settings that an update leaves without an owner", () => {
  const bundle = (extensionId, version, id = "a") => ({ "a.xml": manifest(fixed(extensionId, "Hi"), { id, version }) });
  const warnings = (site) =>
    site.problems().flatMap(({ code, message }) => (code === "ORPHANED_SETTINGS" ? message : []));

  test.each(["scan", "start"])("are named after a %s, through later updates, until they are cleared", async (when) => {
    const site = await startSite(bundle("a.old", "1.0"));
    await site.host.configure("a.old", { title: "Mine" });
    site.write(bundle("a.new", "2.0"));
    await (when === "scan" ? site.host.scan() : site.start());
    const named = [expect.stringContaining('"a.old" has parameters')];
    expect([warnings(site), site.logger.lines]).toEqual([named, named]);
    for (const version of ["3.0", "4.0", "5.0"]) await site.change(bundle("a.new", version));
    expect(warnings(await site.start())).toEqual(named);
    await site.host.configure("a.old", {});
    expect(warnings(site)).toEqual([]);
  });

  test.each([
    ["an extension's", "a.item", bundle("a.Item", "2.0")],
    ["a bundle's", "a", bundle("a.item", "2.0", "A")],
  ])("are named when only the case of %s disabled id changes", async (_, id, update) => {
    const site = await startSite(bundle("a.item", "1.0"));
    await site.host.disable(id);
    await site.change(update);
    expect(warnings(await site.start())).toEqual([expect.stringContaining(`"${id}" is disabled`)]);
    await site.host.enable(id);
    expect(warnings(site)).toEqual([]);
  });

  test("are none if the extension has moved to another bundle", async () => {
    const site = await startSite(bundle("a.old", "1.0"));
    await site.host.disable("a.old");
    await site.change({ ...bundle("a.new", "2.0"), "b.xml": manifest(fixed("a.old", "Hi")) });
    expect(warnings(site)).toEqual([]);
  });
});

test("an update that changes the bundle's own id warns of the settings that it leaves behind", async () => {
  const named = (id) => ({ "a.xml": manifest(fixed(`${id}.item`, "Hi"), { id }) });
  const site = await startSite(named("old"));
  await site.host.configure("old.item", { title: "Mine" });
  await site.host.disable("old");
  await site.change(named("new"));
  const warned = () => site.problems("new").map(({ code, message }) => `${code} ${message.match(/"[^"]+"/)}`);
  const both = ['ORPHANED_SETTINGS "old"', 'ORPHANED_SETTINGS "old.item"'];
  expect(warned()).toEqual(both);
  await site.start();
  expect(warned()).toEqual(both);
});

describe("a second download of a file with no id", () => {
  const notes = (title) => manifest(fixed("notes.item", title));

  test.each([
    "notes-1.1 (2).xml",
    "notes-1.1(1).xml",
    "notes-1.1 copy.xml",
    "notes-1.1 (1) (1).xml",
    "notes-1.1 (copy).xml",
    "notes-1.1 (another copy).xml",
    "notes-1.1 2.xml",
    "notes-1.1 copy 2.xml",
    "notes-1.1 - Copy (3).xml",
  ])("is an update: %s", async (name) => {
    const site = await startSite({ "notes-1.0.xml": notes("Old") });
    expect((await site.change({ [name]: notes("New") })).updated).toEqual(["notes"]);
    expect((await site.start()).states()).toEqual([`${name} 1.1 active`, "notes-1.0.xml 1.0 shadowed"]);
  });

  test("is a bundle of its own if it has no version", async () => {
    const site = await startSite({ "notes (2).xml": notes("Hi") });
    expect(site.host.bundles()[0].id).toBe("notes-2");
  });

  test("keeps the id of its whole name if it has run under that", async () => {
    const site = await startSite({ "notes-1.1 (2).xml": manifest(fixed("notes.item", "Hi"), { id: "notes-1.1-2" }) });
    await site.change({ "notes-1.1 (2).xml": notes("Still here") });
    rmSync(join(site.stateDirectory, "cache"), { recursive: true, force: true });
    expect([(await site.start()).host.bundles()[0].id, site.titles()]).toEqual(["notes-1.1-2", ["Still here"]]);
  });
});
