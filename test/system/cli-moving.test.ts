import { cpSync, readdirSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { fixed, manifest } from "../support/bundles.js";
import { mortise, ROOT, run } from "../support/processes.js";
import { startSite, temporaryFolder, writeFiles } from "../support/site.js";

const bundle = (id) => manifest(fixed(`${id}.item`, id), { id });
const PLUGINS = { "plugins/a.xml": bundle("a"), "plugins/b.xml": bundle("b") };
const filesIn = (folder) => readdirSync(join(folder, "plugins"));

async function runHostOnce(cwd, stateDirectory) {
  const options = JSON.stringify({ directory: "plugins", stateDirectory, watch: false });
  const code = `const { createHost } = await import("${pathToFileURL(join(ROOT, "dist/index.js"))}");
    await (await createHost(${options})).close();`;
  expect(await run(process.execPath, ["--input-type=module", "-e", code], { cwd })).toMatchObject({ status: 0 });
}

test("in a copy of an application, the command leaves the original's files alone", async () => {
  const [original, copy] = [writeFiles(temporaryFolder(), PLUGINS), temporaryFolder()];
  await runHostOnce(original);
  cpSync(original, copy, { recursive: true });
  expect(await mortise(copy, "uninstall", "a")).toMatchObject({ status: 0 });
  expect([filesIn(original), filesIn(copy)]).toEqual([["a.xml", "b.xml"], ["b.xml"]]);
});

test("origin.json of format 1 lets the command find the folders of an application that has moved", async () => {
  const moved = writeFiles(temporaryFolder(), {
    "extra/a.xml": bundle("a"),
    ".mortise/host.json": JSON.stringify({ format: 1, autoInstall: true, directories: ["/srv/app/extra"] }),
  });
  cpSync(join(ROOT, "test/stored/origin-1"), join(moved, ".mortise"), { recursive: true });
  expect(await mortise(moved, "list")).toMatchObject({ status: 0, stdout: expect.stringContaining("extra/a.xml") });
});

test.each([
  ["current", "2", "1"],
  ["releases/2", "1", "2"],
])("with no host running, the command in %s changes release %s and not %s", async (place, changed, spared) => {
  const root = temporaryFolder();
  const [state, cwd, release] = [join(root, "state"), join(root, place), (name) => join(root, "releases", name)];
  for (const name of ["1", "2"]) writeFiles(release(name), PLUGINS);
  await runHostOnce(release("1"), state);
  symlinkSync(release("2"), join(root, "current"));
  const command = [join(ROOT, "dist/cli/main.js"), "uninstall", "a", "--state", state];
  expect(await run(process.execPath, command, { cwd, env: { ...process.env, PWD: cwd } })).toMatchObject({ status: 0 });
  expect([filesIn(release(changed)), filesIn(release(spared))]).toEqual([["b.xml"], ["a.xml", "b.xml"]]);
});

test("the command names the bundles of a folder that is away, and disables them", async () => {
  const site = await startSite({ "a.xml": bundle("a") });
  await site.host.close();
  renameSync(site.directory, join(site.root, "away"));
  expect(await mortise(site.root, "list")).toMatchObject({
    stdout: "No bundles can be reached.\n",
    stderr: expect.stringContaining('It held "a".'),
  });
  for (const id of ["a.item", "a"]) expect(await mortise(site.root, "disable", id)).toMatchObject({ status: 0 });
});
