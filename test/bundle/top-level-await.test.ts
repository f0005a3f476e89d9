import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { codeBundle, needs, titled, working } from "../support/bundles.js";
import { startSite } from "../support/site.js";

const TRACE = 'import { trace } from "probe"; trace.push("load");';
const awaiting = (id, expression) =>
  codeBundle(id, "2.0", `${TRACE}\nexport const value = await ${expression}; ${titled("value")}`);

test("is loaded ahead, so that use stays synchronous, at a start, a restart and an update", async () => {
  const site = await startSite({ "a.zip": awaiting("a", 'new Promise((done) => setTimeout(done, 20, "one"))') });
  expect([site.titles(), (await site.start()).titles()]).toEqual([["one"], ["one"]]);
  await site.change({ "a.zip": awaiting("a", '"two"') });
  expect(site.titles()).toEqual(["two"]);
});

test("inside a function leaves the code to its first use", async () => {
  const site = await startSite({
    "a.zip": codeBundle("a", "1.0", `${TRACE} ${titled('"lazy"', "async f() { await 1; }")}`),
  });
  expect([[...site.trace], [...(await site.start()).trace], site.titles()]).toEqual([[], [], ["lazy"]]);
});

test.each(["a", "a.item"])("does not run while %s is disabled", async (id) => {
  const site = await startSite({ "a.zip": awaiting("a", '"on"') });
  await site.host.disable(id);
  expect((await site.start()).trace).toEqual([]);
  await site.host.enable(id);
  expect(site.titles()).toEqual(["on"]);
});

test("in a required bundle is awaited by those that import it, also when only that one changes", async () => {
  const app = codeBundle("app", "1.0", `import { version } from "core"; ${titled("version")}`, needs("core"));
  const site = await startSite({ "app.zip": app, "core.zip": working("core", "1.0") });
  await site.host.disable("core.item");
  await site.change({ "core.zip": codeBundle("core", "2.0", `export const version = await "late"; ${titled('""')}`) });
  expect([site.titles(), (await site.start()).titles()]).toEqual([["late"], ["late"]]);
});

test.each([
  ["rejects", 'Promise.reject(new Error("no"))', "LOAD_FAILED"],
  ["never ends", "new Promise(() => {})", "TIMEOUT"],
])("that %s refuses an update, and at a start costs only its extension", async (_, expression, code) => {
  const files = { "a.zip": working("a", "1.0"), "b.zip": awaiting("b", expression) };
  const site = await startSite(files, { limits: { loadTimeout: 300 } });
  await site.change({ "a.zip": awaiting("a", expression) });
  expect([site.titles(), site.codes("a"), site.codes("b")]).toEqual([["a 1.0"], [code], [code]]);
});

test("is refused by its line where it is needed at once", async () => {
  const files = { "b.mjs": "\nawait 1;" };
  const site = await startSite({ "a.zip": codeBundle("a", "1.0", `require("./b.mjs"); ${titled('""')}`, { files }) });
  expect([site.titles(), site.problems()]).toMatchObject([[], [{ code: "TOP_LEVEL_AWAIT", entry: "b.mjs", line: 2 }]]);
});

test("survives the loss of what was cached about it", async () => {
  const site = await startSite({ "a.zip": awaiting("a", '"whole"') });
  await site.host.close();
  const cache = join(site.stateDirectory, "cache/unpacked");
  const compiled = readdirSync(cache).filter((name) => name.endsWith(".compiled"));
  truncateSync(join(cache, compiled[0]), 100);
  expect((await site.start()).titles()).toEqual(["whole"]);
});
