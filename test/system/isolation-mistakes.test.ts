import { expect, test } from "vitest";
import { zip } from "../support/bundles.js";
import { actionOf, ISOLATING, startAt, tool, toolBundle } from "../support/isolation.js";
import { mortise } from "../support/processes.js";
import { startRunner, toolFiles } from "../support/sandbox.js";
import { Site, thrownBy, writeFiles } from "../support/site.js";

test.for(ISOLATING)("at %s, a change to an argument fails with the reason", async (level) => {
  const site = await startAt(
    level,
    { "a.zip": toolBundle("export default { run: (text, order) => eval(text) };") },
    { limits: { syncCallTimeout: 60_000 } },
  );
  const messageOf = (code) => thrownBy(() => actionOf(site).run(code, { total: 1, lines: [2, 1] })).message;
  for (const code of [
    "order.total = 2",
    "order.tax = 2",
    "delete order.total",
    "order.lines.sort()",
    "order.lines.push(3)",
    "order.lines.pop()",
  ])
    expect.soft(messageOf(code), code).toMatch(/is frozen: copy it before changing it\.$/);
  expect(messageOf("throw new TypeError('Its own')")).toBe("Its own");
});

test.for(ISOLATING)("at %s, the fault of a loop under useAsync names loops", async (level) => {
  const site = await startAt(level, { "a.zip": toolBundle("export default { run() { for (;;); } };") });
  await site.host.useAsync(tool).call((one) => one.run());
  expect(site.faults[0].error.message).toMatch(/did not finish in 2000 ms. Does it loop/);
});

test("a global that a sandbox lacks is explained, in a call and as a module loads", async () => {
  const site = await startRunner();
  expect(() => site.run(() => Buffer.from("a"))).toThrow("Buffer is not defined. A sandbox lacks it. Use Uint8Array");
  expect(() => site.run("() => typo")).toThrow(/^typo is not defined$/);
  await site.change({ "b.zip": toolBundle("export default { key: process.env.KEY };", { id: "b" }) });
  await expect(site.host.install("b")).rejects.toThrow("process is not defined. A sandbox lacks it.");
});

test("a sandbox warns once of each method that ignores its locale", async () => {
  const site = await startRunner();
  site.logger.lines.length = 0;
  const run = () =>
    site.run(() => [
      (12.5).toLocaleString("de"),
      ["b", "a"].sort((a, b) => a.localeCompare(b)),
      Object.keys(Number.prototype),
    ]);
  expect([run(), run()]).toEqual(Array(2).fill(["12.5", ["a", "b"], []]));
  expect(site.logger.lines).toEqual([
    expect.stringContaining(`warn: "a" calls a Number's toLocaleString(), which in a sandbox ignores locales`),
    expect.stringContaining(`warn: "a" calls a String's localeCompare()`),
  ]);
});

test.for(["none", "sandbox"])(
  "at %s, validate with no config accepts a host's module only if it is declared",
  async (level) => {
    const { root } = new Site();
    const importing = (name) => zip(toolFiles({ "index.js": `import "${name}"; export default {};` }));
    writeFiles(root, { "declared.zip": importing("api"), "other.zip": importing("other") });
    const [declared, other] = await Promise.all(
      ["declared.zip", "other.zip"].map((file) => mortise(root, "validate", file, "--isolation", level)),
    );
    expect([declared.status, other.status]).toEqual([0, 1]);
    expect(declared.stdout).toMatch(
      /warning MODULE_NOT_FOUND: .*index.js:1: "api" is the host's module, so the code that imports it was not checked/,
    );
    expect(other.stdout.includes("also needs an <import>")).toBe(level === "sandbox");
  },
);
