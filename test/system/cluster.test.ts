import { setTimeout as sleep } from "node:timers/promises";
import { startAgent, withPostgres } from "mortise/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { runScenario } from "../cluster/scenario.js";
import { fixed, manifest, working } from "../support/bundles.js";
import { ECHO, JobSite, pluginBundle, running, usePostgres, WAITS } from "../support/jobs.js";
import { background, mortise, ROOT } from "../support/processes.js";
import { recordingLogger, Site, temporaryFolder } from "../support/site.js";

const postgres = usePostgres();
const soon = (check) => vi.waitFor(check, 20_000);

async function hostOnly(classes, options = {}) {
  const site = new JobSite({ "tools.zip": pluginBundle(classes) });
  site.url = await postgres.createDatabase();
  return site.startJobs({ slots: 0, ...options });
}

async function agent({ url }, options = {}) {
  const started = await startAgent({
    database: url,
    stateDirectory: temporaryFolder(),
    logger: recordingLogger(),
    ...options,
  });
  onTestFinished(() => started.close());
  return started;
}

async function agentProcess({ url }, ...flags) {
  const cwd = temporaryFolder();
  const child = background([`${ROOT}dist/cli/main.js`, "agent", "--database", url, ...flags], {
    cwd,
    env: { TMPDIR: cwd },
  });
  await soon(() => expect(child.output).toContain("is taking jobs"));
  return child;
}

async function whileAway(work) {
  await postgres.stop();
  try {
    await work();
  } finally {
    await postgres.start();
  }
}

describe("an agent", () => {
  test("takes only the plug-ins and owners it is given, and its boosted ones first", async () => {
    const site = await hostOnly({ A: ECHO, B: ECHO, C: ECHO });
    const made = [await site.submit("A"), await site.submit("B", { priority: 7 })];
    const others = [await site.submit("C", { priority: 1 }), await site.submit("A", { owner: "other", priority: 1 })];
    await agent(site, { name: "picky", slots: 1, plugins: ["A", "B"], owners: [made[0].owner], boost: { B: 3 } });
    const [a, b] = await Promise.all(made.map(({ id }) => site.jobs.wait(id)));
    expect([a.agent, a.status, b.started < a.started]).toEqual(["picky", "DONE", true]);
    expect((await site.jobs.list({ status: "WAITING" })).reverse()).toEqual(others);
  });

  test("runs no bundle that it does not trust, or that has been altered in the database", async () => {
    const site = await hostOnly({ Echo: ECHO });
    const wary = await agent(site, { trustedKeys: [] });
    expect((await site.run("Echo")).error.code).toBe("UNSIGNED");
    await wary.close();
    await postgres.query(site.url, "update mortise.copy_parts set bytes = $1", [pluginBundle({ Echo: WAITS })]);
    await agent(site);
    expect((await site.run("Echo")).error.code).toBe("HASH_MISMATCH");
  });

  test("passes progress and abort between machines, and drains on SIGTERM", async () => {
    const site = await hostOnly({ Waits: WAITS });
    const child = await agentProcess(site, "--slots", "1");
    const [first, second] = [await site.underWay(await site.submit("Waits")), await site.submit("Waits")];
    const exited = child.stop("SIGTERM");
    await soon(() => expect(child.output).toContain("Finishing"));
    expect((await site.jobs.get(first.id)).status).toBe("EXECUTING");
    await site.jobs.abort(first.id);
    expect([await exited, (await site.jobs.get(first.id)).error.code]).toEqual([0, "JOB_ABORTED"]);
    expect((await site.jobs.get(second.id)).status).toBe("WAITING");
  });

  test("that dies has its jobs failed, or run again where the plug-in says that is safe", async () => {
    const Safe = `static retries = 1; ${running("if (request.job.attempt > 1) return response.setDone(); progress.display(1); await sleep(9e5);")}`;
    const site = await hostOnly({ Waits: WAITS, Safe }, { agentTimeout: 2000 });
    const child = await agentProcess(site, "--agent-timeout", "2");
    const [plain, safe] = [
      await site.underWay(await site.submit("Waits")),
      await site.underWay(await site.submit("Safe")),
    ];
    await child.stop("SIGKILL");
    expect((await site.jobs.wait(plain.id)).error.code).toBe("JOB_INTERRUPTED");
    await agent(site, { name: "heir" });
    expect(await site.jobs.wait(safe.id)).toMatchObject({ status: "DONE", attempts: 2, agent: "heir" });
  });

  test("keeps its job through an outage that is longer than its lock", async () => {
    const site = await hostOnly({ Waits: WAITS }, { agentTimeout: 3000 });
    await agent(site, { agentTimeout: 3000 });
    const { id } = await site.underWay(await site.submit("Waits"));
    await whileAway(async () => {
      await expect(site.submit("Waits")).rejects.toMatchObject({ code: "DATABASE_UNAVAILABLE" });
      await sleep(3500);
    });
    await sleep(4000);
    expect((await site.jobs.abort(id)).status).toMatch(/ABORTING|ERROR/);
    expect((await site.jobs.wait(id)).error.code).toBe("JOB_ABORTED");
  });

  test("that cannot reach the database says so, without its password", async () => {
    const url = (await postgres.createDatabase()).replace(/:[^:@]+@/, ":hunter2@");
    const { status, stderr } = await mortise(temporaryFolder(), "agent", "--database", url);
    expect([status, stderr.includes("hunter2")]).toEqual([1, false]);
    expect(stderr).toMatch(/DATABASE_UNAVAILABLE: postgres:\/\/127.*password authentication failed/);
    expect((await mortise(temporaryFolder(), "agent")).status).toBe(2);
  });
});

test("with an agent killed and the database crashed midway, every job ends exactly once", async () => {
  const result = await runScenario(postgres, { jobs: 24, agentTimeout: 6000, outage: 1000 });
  expect([result.wrong, result.survivors, result.done + result.interrupted]).toEqual([[], 2, 24]);
}, 180_000);

describe("replicas", () => {
  const replica = (url, options = {}, site = new Site()) => site.start(withPostgres({ watch: true, ...options }, url));

  test("in three processes share uploads and switches, and one that was down catches up", async () => {
    const url = await postgres.createDatabase();
    const roots = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
    const serve = async (cwd) => {
      const flags = ["serve", "--port", "0", "--database", url];
      const child = background([`${ROOT}dist/cli/main.js`, ...flags], { cwd, env: { MORTISE_ADMIN_TOKEN: "t" } });
      return Object.assign(child, { url: await soon(() => /http:\S+\/(?=\n)/.exec(child.output)[0]) });
    };
    const hosts = await Promise.all(roots.map(serve));
    const api = (host, method, path, body) =>
      fetch(`${host.url}admin/api${path}`, { method, body, headers: { authorization: "Bearer t" } });
    const shown = () =>
      Promise.all(hosts.map(async (host) => /Item \w+/.exec(await (await fetch(host.url)).text())?.[0]));
    const item = (title) =>
      manifest(fixed("e", `Item ${title}`, { point: "net.sf.basedb.clients.web.menu.extensions" }), { id: "a" });

    expect((await api(hosts[0], "POST", "/bundles?name=a.xml", item("one"))).status).toBe(201);
    await soon(async () => expect(await shown()).toEqual(Array(3).fill("Item one")));
    await api(hosts[1], "PATCH", "/bundles/a", '{"enabled":false}');
    await soon(async () => expect(await shown()).toEqual(Array(3).fill(undefined)));

    await hosts[2].stop("SIGKILL");
    await api(hosts[1], "POST", "/bundles?name=a.xml", item("two"));
    expect((await mortise(roots[0], "enable", "a")).stderr).toContain("--database");
    expect((await mortise(roots[0], "enable", "a", "--database", url)).status).toBe(0);
    hosts[2] = await serve(roots[2]);
    await soon(async () => expect(await shown()).toEqual(Array(3).fill("Item two")));
    await api(hosts[2], "DELETE", "/bundles/a");
    await soon(async () => expect(await shown()).toEqual(Array(3).fill(undefined)));
    const audit = await (await api(hosts[0], "GET", "/audit")).json();
    expect(audit.map(({ action }) => action)).toEqual(["uninstall", "enable", "upload", "disable", "upload"]);
  });

  test("serve on and even restart while the database is away, refuse changes meanwhile, and catch up after", async () => {
    const url = await postgres.createDatabase();
    const [a, b] = [await replica(url), await replica(url)];
    for (const id of ["on", "off"]) await a.host.installFile(`${id}.zip`, working(id, "1.0"));
    await a.host.disable("off");
    await soon(() => expect(b.states()).toEqual(["off.zip 1.0 disabled", "on.zip 1.0 active"]));
    await whileAway(async () => {
      await a.host.scan();
      await b.start();
      for (const site of [a, b]) {
        await expect(site.host.enable("off")).rejects.toMatchObject({ code: "DATABASE_UNAVAILABLE" });
        await expect(site.host.installFile("c.zip", working("c", "1.0"))).rejects.toThrow(/cannot be used/);
        expect([site.titles(), site.host.manager.problems]).toMatchObject([
          ["on 1.0"],
          [{ code: "DATABASE_UNAVAILABLE" }],
        ]);
      }
      const stranger = await replica(url, {}, new Site({ "off.zip": working("off", "1.0") }));
      expect(stranger.titles()).toEqual([]);
    });
    await a.host.enable("off");
    await soon(() => expect([b.titles(), b.host.manager.problems]).toEqual([["off 1.0", "on 1.0"], []]));
  });

  test("agree on a rollback and on a pending update, even one that never ran the earlier version", async () => {
    const url = await postgres.createDatabase();
    const a = await replica(url, { autoInstall: false });
    for (const version of ["1.0", "2.0"]) await a.host.installFile("a.zip", working("a", version));
    await a.host.rollback("a");
    const b = await replica(url, { autoInstall: false });
    expect([a.titles(), b.titles()]).toEqual([["a 1.0"], ["a 1.0"]]);
    await b.host.installFile("a.zip", working("a", "3.0"), { approve: false });
    const c = await replica(url, { autoInstall: false });
    expect([c.titles(), c.host.pending().length]).toEqual([["a 1.0"], 1]);
    await c.host.install("a");
    await soon(() => expect([a, b, c].flatMap((site) => site.titles())).toEqual(Array(3).fill("a 3.0")));
  });

  test("lose no change that they make at the same time", async () => {
    const url = await postgres.createDatabase();
    const sites = await Promise.all([replica(url), replica(url), replica(url)]);
    await Promise.all(sites.flatMap((site, n) => [0, 1, 2, 3].map((k) => site.host.disable(`id-${n}-${k}`))));
    expect((await replica(url)).host.manager.settings.enabled.size).toBe(12);
  });

  test("begin with the settings of a host that ran alone, whose own folder stays its own", async () => {
    const site = await new Site({ "a.zip": working("a", "1.0") }).start();
    await site.host.disable("a");
    const url = await postgres.createDatabase();
    await replica(url, {}, site);
    expect([site.titles(), (await replica(url)).host.manager.settings.enabled.get("a")]).toEqual([[], false]);
    await expect(site.host.uninstall("a")).rejects.toThrow("Disable it instead");
  });
});
