import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { codeFiles, titled, zip } from "../support/bundles.js";
import { Site, startSite, writeFiles } from "../support/site.js";

const SHOW = 'import * as zod from "zod"; export const copy = zod.copy ?? "host";';

function zodAt(folder, version) {
  const exports = { ".": "./index.js", "./v3": "./v3.js" };
  return {
    [`${folder}node_modules/zod/package.json`]: JSON.stringify({ name: "zod", version, exports }),
    [`${folder}node_modules/zod/index.js`]: `exports.copy = "${version}";`,
    [`${folder}node_modules/zod/v3.js`]: 'exports.copy = "v3 of " + require("zod").copy;',
  };
}

function user(name, description, code = SHOW) {
  return {
    [`node_modules/${name}/package.json`]: JSON.stringify({ name, main: "lib/index.js", ...description }),
    [`node_modules/${name}/lib/package.json`]: '{ "type": "module" }',
    [`node_modules/${name}/lib/index.js`]: code,
  };
}

const wants = (range, kind = "dependencies") => ({ [kind]: { zod: range } });
const own = (description) =>
  codeFiles("a", "1.0", `${SHOW}\n${titled("copy")}`, { files: { "package.json": JSON.stringify(description) } });
const OLD = { ...own(wants("^3.22.0")), ...zodAt("", "3.25.0") };

describe.each([
  ["a folder", (files) => ({ a: files })],
  ["a zip", (files) => ({ "a.zip": zip(files) })],
])("in %s", (_, shape) => {
  /** The hash that it has when its zod is left out. */
  async function plainHash() {
    const [{ hash }] = (await startSite(shape(own(wants("^3.22.0"))))).host.manager.files;
    return hash;
  }

  test("each package gets the host's zod, unless its range misses that", async () => {
    const names = ["old", "older", "peer", "either", "silent", "part"];
    const imports = names.map((name) => `import { copy as ${name} } from "${name}";`).join("");
    const dependencies = { ...Object.fromEntries(names.map((name) => [name, "*"])), zod: "^4.0.0" };
    const files = {
      "package.json": JSON.stringify({ dependencies }),
      ...zodAt("", "3.25.0"),
      ...zodAt("node_modules/older/", "2.0.0"),
      ...user("old", wants("^3.22.0")),
      ...user("older", wants("2")),
      ...user("peer", wants("^3", "peerDependencies")),
      ...user("either", wants("^3.25.0 || ^4.0.0", "peerDependencies")),
      ...user("silent", {}),
      ...user("part", wants("3"), 'export { copy } from "zod/v3";'),
    };
    const code = `${SHOW}${imports}\n${titled(`[copy, ${names}].join()`)}`;
    const site = await startSite(shape(codeFiles("a", "1.0", code, { files })));
    expect([site.titles(), site.logger.lines]).toEqual([["host,3.25.0,2.0.0,3.25.0,host,host,v3 of 3.25.0"], []]);
  });

  test.each([
    ["dependencies", "3.25.0"],
    ["optionalDependencies", "3.25.0"],
    ["peerDependencies", "3.25.0"],
    ["devDependencies", "host"],
  ])("the bundle's own range under %s gives %s", async (kind, title) => {
    const site = await startSite(shape({ ...own(wants("^3.22.0", kind)), ...zodAt("", "3.25.0") }));
    expect(site.titles()).toEqual([title]);
  });

  test("a copy that is loaded is hashed, and one that is not needed is not", async () => {
    const hashOf = async (files) => (await startSite(shape(files))).host.manager.files[0].hash;
    expect(await hashOf({ ...OLD, "node_modules/zod/index.js": "changed" })).not.toBe(await hashOf(OLD));
    const modern = own(wants("^4.0.0"));
    expect(await hashOf({ ...modern, ...zodAt("", "4.0.0") })).toBe(await hashOf(modern));
  });

  test("an approval without the copy stays valid, and the host's zod is used with a warning", async () => {
    const [site, hash] = [new Site(shape(OLD)), await plainHash()];
    writeFiles(site.stateDirectory, { "settings.json": JSON.stringify({ format: 1, approved: { a: [hash] } }) });
    await site.start({ autoInstall: false });
    expect([site.titles(), site.host.manager.files[0].hash]).toEqual([["host"], hash]);
    expect(site.logger.lines).toEqual([expect.stringMatching(/package\.json.*asks for zod \^3\.22\.0.*mortise pack/)]);
  });

  test("a rollback without the copy stays in force", async () => {
    const [site, hash] = [new Site(shape(OLD)), await plainHash()];
    writeFiles(site.stateDirectory, { "settings.json": JSON.stringify({ format: 1, rolledBack: { a: [hash] } }) });
    expect((await site.start()).titles()).toEqual([]);
  });

  test.each(["cache", "copies"])("an approval with the copy outlasts the loss of %s/", async (lost) => {
    const site = await startSite(shape(OLD), { autoInstall: false });
    await site.host.install("a");
    await site.host.close();
    for (const path of [lost, "cache/unpacked"])
      rmSync(join(site.stateDirectory, path), { recursive: true, force: true });
    expect((await site.start()).titles()).toEqual(["3.25.0"]);
    expect(readFileSync(join(site.stateDirectory, "settings.json"), "utf8")).toContain(site.host.manager.files[0].hash);
  });
});

test("a rollback returns to a version with its own zod", async () => {
  const site = await startSite({ "a.zip": zip(OLD) });
  site.titles();
  await site.change({ "a.zip": zip(codeFiles("a", "2.0", titled('"second"'))) });
  await site.start();
  await site.host.rollback("a");
  expect(site.titles()).toEqual(["3.25.0"]);
});

test("the host's zod and Mortise resolve to files, which give the same modules again", async () => {
  const code = `import { existsSync } from "node:fs"; const names = ["zod", "zod/mini", "mortise"];
    const places = names.flatMap((name) => [new URL(import.meta.resolve(name)), require.resolve(name)]);
    const { z } = await import(import.meta.resolve("zod"));
    ${titled(`[places.every(existsSync), z === require("zod").z, require(require.resolve("mortise")) === require("mortise")].join()`)}`;
  expect((await startSite({ a: codeFiles("a", "1.0", code) })).titles()).toEqual(["true,true,true"]);
});
