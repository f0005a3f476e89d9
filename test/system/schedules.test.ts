import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createAdminHandler } from "mortise/admin";
import { schedulePoint, schedulesOf, withSchedules } from "mortise/schedule";
import { describe, expect, test, vi } from "vitest";
import { LEVELS, startAt, toolBundle } from "../support/isolation.js";
import { usePostgres } from "../support/jobs.js";
import { background, mortise, PACKAGE_URL } from "../support/processes.js";
import { Site } from "../support/site.js";

const postgres = usePostgres();
const until = (check) => vi.waitUntil(check, 60_000);
const start = (level, bundle) => startAt(level, { "a.zip": bundle }, { wrap: withSchedules });
const listOf = (site) => schedulesOf(site.host).list();

function scheduled(body, { timing = 'cron: "* * * * * *"', ...head } = {}) {
  const code = `import probe from "probe"; export default { ${timing}, async run({ signal }) { ${body} } };`;
  return toolBundle(code, { point: schedulePoint.id, ...head });
}

describe.each(LEVELS)("at %s", (level) => {
  test("a run that fails is a fault, the next one runs, and an update ends a long one by its signal", async () => {
    const body = `globalThis.count = (globalThis.count ?? 0) + 1;
      if (globalThis.count === 1) throw new Error("first");
      probe.say("long");
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      delete globalThis.count;
      probe.say("heeded");`;
    const site = new Site({ "a.zip": scheduled(body) });
    site.probe.say = (word) => site.trace.push(word);
    await site.start(withSchedules({ isolation: level, shared: { probe: site.probe } }));
    for (const { id } of site.host.pending()) await site.host.install(id);
    await until(() => site.trace.length > 0);
    expect(site.faults).toMatchObject([{ phase: "background", extensionId: "a.tool", error: { message: "first" } }]);
    const { next } = (await listOf(site))[0];
    await until(() => Date.now() > Date.parse(next) + 1200);
    expect(await listOf(site)).toMatchObject([{ id: "a.tool", bundleId: "a", last: { state: "running" } }]);
    await site.change({ "a.zip": scheduled('probe.say("new");', { version: "2.0" }) });
    await until(() => site.trace.includes("new"));
    expect(site.trace.slice(0, 3)).toEqual(["long", "heeded", "new"]);
    await site.host.disable("a.tool");
    expect([await listOf(site), site.faults.length]).toEqual([[], 1]);
  });
});

test("a run that takes no notice of its signal is a fault of the update, and does not keep the new version from running", async () => {
  const deaf = scheduled('probe.trace.push("old"); await new Promise((resolve) => setTimeout(resolve, 1e6));');
  const site = await startAt("none", { "a.zip": deaf }, { wrap: withSchedules, limits: { unloadTimeout: 100 } });
  await until(() => site.trace.length > 0);
  await site.change({ "a.zip": scheduled('probe.trace.push("new");', { version: "2.0" }) });
  await until(() => site.trace.includes("new"));
  expect(site.faults).toMatchObject([{ phase: "stop", error: { code: "TIMEOUT" } }]);
});

test("a schedule goes on after its bundle's process has ended in a run", async () => {
  const site = await start("process", scheduled("process.exit(3);"));
  await until(() => site.faults.length > 1);
  expect(site.faults[1].error.message).toMatch(/exited with status 3/);
});

test.each([
  ['cron: "61 * * * *"', /cron: expected a pattern.*61/],
  ['cron: "0 0 30 2 *"', /cron: there is no such day/],
  ['cron: "2030-01-01T00:00:00"', /cron: expected a pattern/],
  ['cron: "@daily", timeZone: "Mars/Olympus"', /timeZone: expected a time zone/],
])("an update with %s is refused", async (timing, message) => {
  const site = await start("none", scheduled("", { timing: 'cron: "@yearly"' }));
  await site.change({ "a.zip": scheduled("", { timing, version: "2.0" }) });
  expect(site.problems()[0].message).toMatch(message);
  expect(await listOf(site)).toMatchObject([{ cron: "@yearly" }]);
});

test("the API and the command give the next run in the schedule's time zone, and the last", async () => {
  const site = await start("none", scheduled("", { timing: 'cron: "30 2 1 1 *", timeZone: "Asia/Tokyo"' }));
  const run = () => Promise.reject(new Error("no \u001b[2Jluck"));
  const actionFactory = { getActions: () => [{ cron: "* * * * * *", run }] };
  site.host.registry.registerExtension({ id: "own", extends: schedulePoint, actionFactory });
  await site.change({ "b.zip": scheduled('throw new Error("no \\u001b[2Jluck");', { id: "b" }) });
  await until(async () => (await listOf(site)).filter(({ last }) => last?.state === "failed").length === 2);
  const admin = createAdminHandler(site.host, { authorize: () => ({ user: "someone", permission: "read" }) });
  const yearly = { id: "a.tool", timeZone: "Asia/Tokyo", next: expect.stringMatching(/-12-31T17:30:00\.000Z$/) };
  const answer = await admin(new Request("http://host/admin/api/schedules"));
  expect(await answer.json()).toMatchObject([yearly, { id: "b.tool" }, { id: "own", last: {} }]);
  await site.host.close();
  expect(JSON.parse((await mortise(site.root, "schedules", "--json")).stdout)).toMatchObject([
    yearly,
    { id: "b.tool" },
  ]);
  const { stdout } = await mortise(site.root, "schedules");
  expect(stdout).toMatch(/b\.tool +\* \* \* \* \* \* \(UTC\) .* failed: /);
  expect(stdout).not.toContain("\u001b");
});

test("a record that is damaged costs ticks and one warning, until it is deleted", async () => {
  const site = await start("none", scheduled('probe.trace.push("ran");'));
  await until(async () => (await listOf(site))[0].last?.state === "done");
  await site.host.close();
  writeFileSync(join(site.stateDirectory, "schedules.json"), "{");
  await site.start();
  const began = Date.now();
  await until(() => Date.now() - began > 2200);
  expect([site.trace, site.logger.lines]).toEqual([[], [expect.stringMatching(/ticks are skipped.*schedules\.json/)]]);
  rmSync(join(site.stateDirectory, "schedules.json"));
  await until(() => site.trace.length > 0);
});

test.each(["processes", "replicas"])("three %s run each tick once, also after one is killed in a run", async (kind) => {
  const body = `const { tick } = JSON.parse(await probe.record()).schedules["a.tool"];
    console.log("tick " + tick);
    if (process.env.HANGS) await new Promise(() => {});`;
  const site = new Site({ "a.zip": scheduled(body) });
  const url = kind === "replicas" ? await postgres.createDatabase() : undefined;
  const program = (name) => `
    const [{ createHost }, { withPostgres }, { withSchedules }] = await Promise.all(
      ["index.js", "postgres/index.js", "schedule/index.js"].map((path) => import(new URL(path, "${PACKAGE_URL}"))));
    const probe = { record: () => host.manager.internals.configuration.store.read("schedules") };
    const options = ${JSON.stringify({ directory: site.directory, stateDirectory: site.stateDirectory + (url ? name : "") })};
    const host = await createHost(withPostgres(withSchedules({ ...options, shared: { probe } }), ${JSON.stringify(url)}));
    console.log("ready");`;
  const launch = (name, env) =>
    background(["--input-type=module", "-e", program(name)], { env: { ...process.env, ...env } });
  const hanging = launch("w", { HANGS: "1" });
  await until(() => hanging.output.includes("tick"));
  const hosts = ["x", "y", "z"].map((name) => launch(name));
  const ticks = () => hosts.flatMap(({ output }) => output.match(/tick \d+/g) ?? []);
  await until(() => hosts.every(({ output }) => output.includes("ready")));
  const readyAt = Date.now();
  await until(() => Date.now() - readyAt > 1500);
  expect(ticks()).toEqual([]);
  await hanging.stop("SIGKILL");
  await until(() => ticks().length >= 5);
  expect(new Set(ticks()).size).toBe(ticks().length);
});
