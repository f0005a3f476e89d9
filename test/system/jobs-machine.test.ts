// Jobs on a machine that misbehaves: locks, clocks, disks, signals and containers.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Database from "libsql";
import { jobsOf, withJobs } from "mortise/jobs";
import { withPostgres } from "mortise/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { working } from "../support/bundles.js";
import { ECHO, isAlive, JobSite, owner, pluginBundle, running, usePostgres, WAITS } from "../support/jobs.js";
import { background, ROOT, run } from "../support/processes.js";
import { lockSqlite } from "../support/sqlite-lock.js";

const postgres = usePostgres();
const soon = (check) => vi.waitFor(check, 30_000);
const siteWith = (classes) => new JobSite({ "tools.zip": pluginBundle(classes) });
const fileOf = (site) => join(site.stateDirectory, "jobs.sqlite");

/** Node's arguments for a program that has `start(jobsOptions)`, on the site's folders. */
const program = (site, code) => [
  "--input-type=module",
  "-e",
  `import fs from "node:fs"; import { execSync } from "node:child_process"; import { setTimeout as sleep } from "node:timers/promises";
  import { createHost } from "mortise"; import { jobsOf, withJobs } from "mortise/jobs";
  const [directory, stateDirectory] = process.argv.slice(1);
  const start = (options) => createHost(withJobs({ directory, stateDirectory }, options));
  ${code}`,
  site.directory,
  site.stateDirectory,
];

describe("while another process has SQLite's write lock", () => {
  const Marks = `static retries = 3; static parameters = z.object({ root: z.string() });
    ${running(`const { root } = request.parameters; fs.appendFileSync(root + "/ran", request.job.id);
      for (let n = 0; !fs.existsSync(root + "/go" + request.job.id); n++) { progress.display(1, String(n)); await sleep(50); }
      response.setDone();`)}`;

  test("for 8 s, each job runs once, an aborted one never, and the event loop turns", async () => {
    const site = await siteWith({ Marks }).startJobs({ slots: 2, agentTimeout: 3000 });
    const second = jobsOf(await site.open(withJobs({}, { slots: 0, agentTimeout: 3000 })));
    const submit = () => site.submit("Marks", { parameters: { root: site.root } });
    const go = (id) => writeFileSync(join(site.root, `go${id}`), "");
    for (const _ of [1, 2]) await site.underWay(await submit());
    await submit();

    const unlock = await lockSqlite(fileOf(site));
    for (const id of [1, 3, 4]) go(id);
    const asked = Promise.all([site.jobs.abort("3"), submit()]);
    let turns = 0;
    for (const end = performance.now() + 8000; performance.now() < end; turns++) {
      expect((await site.jobs.get("2")).status).toBe("EXECUTING");
      await sleep(100);
    }
    await unlock();
    await asked;
    await sleep(4000);
    go(2);
    await Promise.all(["1", "2", "3", "4"].map((id) => second.wait(id)));

    await site.startJobs();
    expect((await site.jobs.list()).reverse().map(({ status, attempts }) => `${status} ${attempts}`)).toEqual([
      "DONE 1",
      "DONE 1",
      "ERROR 0",
      "DONE 1",
    ]);
    expect([...readFileSync(join(site.root, "ran"), "utf8")].sort()).toEqual(["1", "2", "4"]);
    // A wait inside SQLite would allow two or three.
    expect(turns).toBeGreaterThan(20);
  });

  test("for longer, a host starts in time, has a problem, and recovers", async () => {
    const site = await siteWith({ Echo: ECHO }).startJobs();
    await site.host.close();
    const unlock = await lockSqlite(fileOf(site));
    await site.startJobs({}, { limits: { callTimeout: 1000 } });
    expect(site.host.manager.problems).toEqual([]);
    await expect(site.submit("Echo")).rejects.toThrow("Another process keeps its lock");
    expect(site.host.manager.problems).toMatchObject([{ code: "DATABASE_UNAVAILABLE" }]);
    await unlock();
    await soon(() => expect(site.host.manager.problems).toEqual([]));
    expect(await site.run("Echo")).toMatchObject({ id: "1", status: "DONE" });
  });
});

test.each(["SQLite", "PostgreSQL"])("on %s, a job runs on when the clock steps", async (kind) => {
  const site = siteWith({ Waits: WAITS });
  site.url = kind === "PostgreSQL" ? await postgres.createDatabase() : undefined;
  await site.startJobs({ agentTimeout: 3000 });
  await site.open(withPostgres(withJobs({}, { slots: 0, agentTimeout: 3000 }), site.url));
  const { id } = await site.underWay(await site.submit("Waits"));
  const real = Date.now;
  let offset = 0;
  const clock = vi.spyOn(Date, "now").mockImplementation(() => real() + offset);
  onTestFinished(() => clock.mockRestore());
  for (const step of [...Array(40).fill(60_000), ...Array(40).fill(-60_000)]) {
    offset += step;
    await sleep(100);
  }
  expect(await site.jobs.get(id)).toMatchObject({ status: "EXECUTING", attempts: 1 });
});

test("the job of a host that stands still is interrupted by another", async () => {
  const site = await siteWith({ Waits: WAITS }).startJobs({ slots: 0, agentTimeout: 2000 });
  const other = background(program(site, "await start({ agentTimeout: 2000 });"), { cwd: ROOT });
  const { id } = await site.underWay(await site.submit("Waits"));
  void other.stop("SIGSTOP");
  expect((await site.jobs.wait(id)).error.code).toBe("JOB_INTERRUPTED");
});

test("damage inside the database makes jobs unavailable, and the application runs", async () => {
  const site = await siteWith({ Echo: ECHO }).startJobs({ slots: 0 });
  await site.submit("Echo");
  await site.host.close();
  const copy = join(site.root, "other/jobs.sqlite");
  mkdirSync(join(site.root, "other"));
  new Database(fileOf(site)).exec(`vacuum into '${copy}'`);
  const [{ rootpage }] = new Database(fileOf(site))
    .prepare("select rootpage from sqlite_master where name = 'jobs'")
    .all();
  writeFileSync(copy, readFileSync(copy).fill(0xff, (rootpage - 1) * 4096, rootpage * 4096));
  site.write({ "a.zip": working("a", "1.0") });
  await site.startJobs({}, { stateDirectory: join(site.root, "other") });
  expect([site.titles(), site.host.manager.problems]).toMatchObject([
    ["a 1.0"],
    [{ code: "STATE_DAMAGED", file: copy }],
  ]);
  await expect(site.submit("Echo")).rejects.toMatchObject({ code: "STATE_DAMAGED" });
});

describe("a job's work directory", () => {
  const Litters = running(`fs.writeFileSync(request.job.workDirectory + "/big", "x");
    progress.display(1, JSON.stringify([process.pid, request.job.workDirectory])); for (;;);`);

  async function underWay() {
    const site = await siteWith({ Litters }).startJobs({ slots: 0 });
    const host = background(program(site, "await start();"), { cwd: ROOT, env: { TMPDIR: site.root } });
    const [pid, directory] = JSON.parse((await site.underWay(await site.submit("Litters"))).message);
    expect([readdirSync(directory), statSync(directory).mode & 0o777]).toEqual([["big"], 0o700]);
    return { site, host, pid, directory };
  }

  test.each(["SIGTERM", "SIGKILL"])("goes when its host gets %s", async (signal) => {
    const { host, pid, directory } = await underWay();
    await host.stop(signal);
    await soon(() => expect([existsSync(directory), isAlive(pid)]).toEqual([false, false]));
  });

  test("is swept by the next host if every process was killed, but not while it is in use", async () => {
    const { site, host, pid, directory } = await underWay();
    vi.stubEnv("TMPDIR", site.root);
    onTestFinished(() => void vi.unstubAllEnvs());
    const [old, recent] = ["old", "recent"].map((name) => join(site.root, `mortise-job-elsewhere-1-${name}`));
    for (const folder of [old, recent]) mkdirSync(folder);
    utimesSync(old, 0, 0);
    await site.startJobs({ slots: 0 });
    await soon(() => expect(existsSync(old)).toBe(false));
    await site.host.close();

    process.kill(pid, "SIGSTOP");
    await host.stop("SIGKILL");
    if (isAlive(pid)) process.kill(pid, "SIGKILL");
    expect(existsSync(directory)).toBe(true);
    await site.startJobs({ slots: 0 });
    await soon(() => expect([existsSync(directory), existsSync(recent)]).toEqual([false, true]));
  });
});

const CONTAINER = ["--map-root-user", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];

describe.skipIf(spawnSync("unshare", [...CONTAINER, "true"]).status !== 0)("in a container", () => {
  /** Runs the program as the first process of its own namespaces, and gives the JSON that it prints. */
  async function contained(site, code) {
    const args = [...CONTAINER, process.execPath, ...program(site, `${code}; process.exit();`)];
    const { status, stdout, stderr } = await run("unshare", args, {
      cwd: ROOT,
      timeout: 100_000,
      killSignal: "SIGKILL",
    });
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  const FILL = 'try { fs.writeFileSync(stateDirectory + "/filler", Buffer.alloc(2 ** 23)); } catch {}';
  const EMPTY = 'fs.rmSync(stateDirectory + "/filler");';
  const FORGET = 'execSync("rm " + stateDirectory + "/jobs.sqlite*");';
  const remount = (mode) => `execSync("mount -o remount,bind,${mode} " + stateDirectory);`;
  test.each([
    ["full at the start", FORGET + FILL, "", EMPTY, /Free some space|may be full/, "1"],
    ["full later", "", FILL, EMPTY, /Free some space|may be full/, "2"],
    ["read-only", remount("ro"), "", remount("rw"), /writable/, "2"],
    ["read-only with no database", FORGET + remount("ro"), "", remount("rw"), /writable/, "1"],
  ])("a disk that is %s makes jobs unavailable until it is mended", async (_, before, after, mend, advice, id) => {
    const site = await siteWith({ Echo: ECHO }).startJobs();
    await site.run("Echo");
    await site.host.close();
    const { refusal, problem, ended } = await contained(
      site,
      `fs.renameSync(stateDirectory, stateDirectory + "0"); fs.mkdirSync(stateDirectory);
      execSync('mount -t tmpfs -o size=4m none "$TO" && cp -a "$TO"0/. "$TO"', { env: { ...process.env, TO: stateDirectory } });
      ${before} const host = await start(); await sleep(500); ${after}
      const submit = () => jobsOf(host).submit({ pluginId: "Echo", owner: "${owner}" });
      const problemNow = () => host.manager.problems.find(({ message }) => message.includes("Jobs are unavailable"));
      const refusal = await submit().catch(({ code }) => code);
      await sleep(3000);
      const problem = problemNow();
      ${mend} while (problemNow()) await sleep(100);
      console.log(JSON.stringify({ refusal, problem, ended: await jobsOf(host).wait((await submit()).id) }))`,
    );
    expect([refusal, problem.code, ended.id, ended.status]).toEqual(["DATABASE_UNAVAILABLE", refusal, id, "DONE"]);
    expect(problem.message).toMatch(advice);
  });

  test("what jobs start leaves no zombies, however they end", async () => {
    const starts = (rest) =>
      running(`const { spawn, execSync } = require("node:child_process");
        spawn("sh", ["-c", "sleep 600 & sleep 600"]); execSync("true &"); await sleep(200); ${rest}`);
    const classes = {
      Done: starts("response.setDone();"),
      Exits: starts("process.exit(3);"),
      Crashes: starts('process.kill(process.pid, "SIGKILL");'),
      Deaf: starts("progress.display(1); for (;;);"),
    };
    const { pid, messages, others } = await contained(
      siteWith(classes),
      `const jobs = jobsOf(await start({ abortGrace: 200 }));
      const messages = [];
      for (const pluginId of ${JSON.stringify(Object.keys(classes))}) {
        const { id } = await jobs.submit({ pluginId, owner: "${owner}" });
        if (pluginId === "Deaf") { while ((await jobs.get(id)).percent === 0) await sleep(50); await jobs.abort(id); }
        messages.push((await jobs.wait(id)).error?.message ?? "done");
      }
      const others = fs.readdirSync("/proc").filter((name) => name > 1).map((name) => fs.readFileSync("/proc/" + name + "/stat", "utf8"));
      console.log(JSON.stringify({ pid: process.pid, messages, others }))`,
    );
    expect([pid, others]).toEqual([1, []]);
    expect(messages).toEqual([/done/, /status 3/, /SIGKILL/, /was killed/].map((one) => expect.stringMatching(one)));
  });
});
