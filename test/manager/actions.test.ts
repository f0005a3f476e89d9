import { setTimeout } from "node:timers/promises";
import { defineExtensionPoint } from "mortise";
import { expect, test } from "vitest";
import { MANIFEST, manifest, zip } from "../support/bundles.js";
import { menu, Site, startSite } from "../support/site.js";

const rule = defineExtensionPoint({ id: "rule", action: Function, timeout: 5000 });

function exporting(code, { point = "rule", id = "a", action = "./tax.js#adjust" } = {}) {
  const head = `import { getBundle } from "mortise"; import { trace } from "probe"; getBundle(import.meta).onUnload(() => trace.push("unload ${id}"));`;
  const xml = manifest(`<extension id="${id}.tax" extends="${point}" action="${action}"/>`, { id });
  return { [`${id}.zip`]: zip({ [MANIFEST]: xml, "tax.js": `${head}\n${code}` }) };
}

test("an export is an action with no factory, whether a function or an object", async () => {
  const item = exporting('export default { title: "Hi" };', { point: "app.menu", id: "b", action: "./tax.js" });
  const site = await startSite(
    { ...exporting("export const adjust = (n) => n * 2;"), ...item },
    { points: [rule, menu] },
  );
  for (const _ of ["first", "again"])
    expect([site.host.use(rule).reduce((n, adjust) => adjust(n), 2), site.titles()]).toEqual([4, ["Hi"]]);
  await expect(site.host.configure("a.tax", { rate: 2 })).rejects.toThrow("takes no parameters");
});

test("so it is after a restart that reads the manifest from the cache", async () => {
  const site = new Site(exporting("export const adjust = (n) => n * 2;"));
  // A file that has only just been written is not cached.
  await setTimeout(50);
  await site.start({ points: [rule] });
  await site.start();
  expect(site.host.use(rule).reduce((n, adjust) => adjust(n), 2)).toBe(4);
});

test.each([
  ["export const adjst = {};", 'Did you mean "adjst"'],
  ["export const adjust = { title: 1 };", "breaks the contract"],
  ["export class adjust {}", "It is a class"],
])("an update whose action is wrong is refused: %s", async (code, message) => {
  const site = await startSite(exporting('export const adjust = { title: "Old" };', { point: "app.menu" }));
  await site.change(exporting(code, { point: "app.menu" }));
  expect([site.titles(), site.problems()]).toMatchObject([
    ["Old"],
    [{ line: 3, message: expect.stringContaining(message) }],
  ]);
});

test("a call outlasts unloadTimeout, and the rest of its use then gets the new versions", async () => {
  const both = (version) => ({
    ...exporting(`export const adjust = () => "a${version}";`),
    ...exporting(`export const adjust = () => "b${version}";`, { id: "b" }),
  });
  const site = await startSite(both(1), { points: [rule], limits: { unloadTimeout: 20 } });
  const results = await site.host.useAsync(rule).call(async (adjust, { bundle }) => {
    if (bundle.id === "a") await site.change(both(2)).then(() => setTimeout(150));
    return `${adjust()} ${bundle.signal.aborted}`;
  });
  expect(results).toEqual(["a1 false", "b2 false"]);
});

test("the profiler times calls, a middleware's without its time inside next", async () => {
  const site = await startSite(exporting("export const adjust = (next) => next();"), { points: [rule] });
  site.host.profiler.enabled = true;
  await site.host.useAsync(rule).around(
    (adjust, next) => adjust(next),
    () => setTimeout(1000),
  );
  await site.host.useAsync(rule).callParallel(() => setTimeout(30));
  site.host.use(rule).first(() => 1);
  const [{ actionCalls, milliseconds }] = site.host.profiler.results;
  expect([actionCalls, milliseconds > 25, milliseconds < 1000]).toEqual([3, true, true]);
});

test("the overview says that an extension is suspended", async () => {
  const point = defineExtensionPoint({ ...rule, suspendAfter: 1 });
  const site = await startSite(exporting("export const adjust = () => null.rate;"), { points: [point] });
  site.host.use(point).call((adjust) => adjust());
  expect(site.host.manager.overview().extensions[0].whyOff).toContain("suspended");
});
