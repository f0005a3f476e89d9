import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn } from "mortise/jobs";
import { describe, expect, test, vi } from "vitest";
import { needs, working } from "../support/bundles.js";
import { ECHO, isAlive, JobSite, owner, pluginBundle, running, usePostgres, WAITS } from "../support/jobs.js";
import { background, ROOT } from "../support/processes.js";

const postgres = usePostgres();

describe.each(["SQLite", "PostgreSQL"])("on %s", (database) => {
  async function site(classes, jobsOptions = {}, bundleOptions = {}) {
    const made = new JobSite({ "tools.zip": pluginBundle(classes, bundleOptions) });
    made.url = database === "PostgreSQL" ? await postgres.createDatabase() : undefined;
    return made.startJobs(jobsOptions);
  }

  test("a job goes through its states in another process, and keeps its progress, log and result", async () => {
    const Count = `static parameters = z.object({ to: z.number().int().default(3) });
      ${running(`console.log("Counting \\0å"); progress.display(50, "Halfway");
        while (!fs.existsSync(process.env.GO + request.job.id)) await sleep(20);
        response.setDone("Counted", { to: request.parameters.to, pid: process.pid });`)}`;
    const { jobs, root, ...rest } = await site({ Count });
    vi.stubEnv("GO", join(root, "go"));
    const job = await jobs.submit({ pluginId: "Count", owner });
    expect(job).toMatchObject({ status: "WAITING", parameters: { to: 3 }, priority: 5, attempts: 0 });
    await vi.waitFor(
      async () => expect(await jobs.get(job.id)).toMatchObject({ percent: 50, message: "Halfway" }),
      20_000,
    );
    expect([(await jobs.get(job.id)).status, await jobs.log(job.id)]).toEqual(["EXECUTING", "Counting \uFFFDå\n"]);
    await expect(jobs.remove(job.id)).rejects.toMatchObject({ code: "CONFLICT" });
    writeFileSync(join(root, `go${job.id}`), "");

    const done = await jobs.wait(job.id);
    expect(done).toMatchObject({ status: "DONE", percent: 100, message: "Counted", result: { to: 3 }, attempts: 1 });
    expect([done.result.pid === process.pid, isAlive(done.result.pid), rest.logger.lines]).toEqual([false, false, []]);
    expect(await jobs.abort(job.id)).toEqual(done);
    await jobs.remove(job.id);
    await expect(jobs.get(job.id)).rejects.toMatchObject({ code: "UNKNOWN_ID" });
  });

  test("each way of failing costs only its own job, and says what happened", async () => {
    const done = 'done() { console.log("cleaned up"); }';
    const cases = {
      Throws: [running('throw new Error("no good");') + done, "JOB_FAILED", /^no good$/],
      Refuses: [running('response.setError("bad row", [new Error("row 7")]);') + done, "JOB_FAILED", /^bad row$/],
      Silent: [running("") + done, "JOB_FAILED", /no response/],
      Uncaught: [
        running('setTimeout(() => { throw new Error("late"); }); await sleep(9e4);') + done,
        "JOB_FAILED",
        /late/,
      ],
      Exits: [running("process.exit(0);"), "JOB_CRASHED", /exited with status 0/],
      Crashes: [running('process.kill(process.pid, "SIGKILL");'), "JOB_CRASHED", /SIGKILL/],
      Heap: [running("for (const all = []; ; ) all.push(new Array(1e5).fill(1.5));"), "OUT_OF_MEMORY", /256 MB/],
      Buffers: [running("for (const all = []; ; ) all.push(Buffer.alloc(1e6, 1));"), "OUT_OF_MEMORY", /256 MB/],
      Circular: [running('const a = {}; a.a = a; response.setDone("", a);'), "INVALID_ARGUMENT", /result cannot be/],
    };
    const classes = Object.fromEntries(Object.entries(cases).map(([id, [body]]) => [id, body]));
    const one = await site({ ...classes, Fine: ECHO }, { memoryLimit: 2 ** 28 });
    const ended = await Promise.all(Object.keys(cases).map((id) => one.run(id)));
    expect(ended.map(({ status, error }) => [status, error.code, error.message])).toEqual(
      Object.values(cases).map(([, code, message]) => ["ERROR", code, expect.stringMatching(message)]),
    );
    expect(ended[0].error.stack).toContain("tools.zip/index.js:3");
    for (const { id } of ended.slice(0, 4)) expect(await one.jobs.log(id)).toContain("cleaned up");
    expect((await one.run("Fine")).status).toBe("DONE");
  });

  test("abort reaches a job that awaits and one that loops, and one that ignores it is killed with its children", async () => {
    const one = await site(
      {
        Waits: WAITS,
        Loops: running("progress.display(1); for (;;) request.signal.throwIfAborted();"),
        Deaf: running(`const { pid } = require("node:child_process").spawn("sleep", ["600"]);
          progress.display(1, String(pid)); for (;;);`),
      },
      { slots: 1, abortGrace: 1500 },
    );
    const outcomes = [];
    for (const pluginId of ["Waits", "Loops", "Deaf"]) {
      const { id, message } = await one.underWay(await one.submit(pluginId));
      const waiting = await one.jobs.abort((await one.submit("Waits")).id);
      expect(waiting).toMatchObject({ status: "ERROR", attempts: 0, error: { code: "JOB_ABORTED" } });
      expect(["ABORTING", "ERROR"]).toContain((await one.jobs.abort(id)).status);
      outcomes.push((await one.jobs.wait(id)).error);
      if (pluginId === "Deaf") expect(isAlive(Number(message))).toBe(false);
    }
    const aborted = { code: "JOB_ABORTED", message: "The job was aborted." };
    expect(outcomes).toEqual([aborted, aborted, { ...aborted, message: expect.stringContaining("was killed") }]);
  });

  test("an endless loop ends at the time limit", async () => {
    const one = await site({ Endless: running("for (;;);") }, { abortGrace: 100 });
    expect((await one.run("Endless", { timeLimit: 1000 })).error.code).toBe("TIMEOUT");
  });

  test("waiting jobs outlive a restart, and run by priority and then in order", async () => {
    const one = await site({ Echo: ECHO }, { slots: 0 });
    const made = [];
    for (const [priority, who] of [
      [5, "a"],
      [9, "a"],
      [1, "b"],
      [5, "b"],
      [2, "a"],
    ])
      made.push(await one.submit("Echo", { priority, owner: who }));
    await one.startJobs({ slots: 1 });
    const ended = await Promise.all(made.map(({ id }) => one.jobs.wait(id)));
    expect(ended.sort((a, b) => a.started.localeCompare(b.started)).map(({ id }) => id)).toEqual([
      "3",
      "5",
      "1",
      "4",
      "2",
    ]);
    const ids = async (filter) => (await one.jobs.list(filter)).map(({ id }) => id).join("");
    expect([await ids({ owner: "b" }), await ids({ before: "4", limit: 2 }), await ids({ status: "WAITING" })]).toEqual(
      ["43", "32", ""],
    );
  });

  test("long jobs leave a slot for short ones", async () => {
    const one = await site({ Long: `static estimatedTime = "LONG"; ${WAITS}`, Short: ECHO }, { slots: 2 });
    const [first, second] = [await one.submit("Long"), await one.submit("Long", { priority: 6 })];
    await one.underWay(first);
    expect((await one.run("Short", { priority: 10 })).status).toBe("DONE");
    expect((await one.jobs.get(second.id)).status).toBe("WAITING");
    await one.jobs.abort(first.id);
    await one.underWay(second);
  });

  test("a job runs the bundles and the configuration that it was made with, whatever happens to them", async () => {
    const Pinned = (mark) => `static configurationParameters = z.object({ colour: z.string() });
      ${running(`response.setDone([${mark}, require("core").version, request.configuration.colour].join());`)}`;
    const core = (version) =>
      working("core", version, { files: { "node_modules/probe/index.js": "exports.trace = [];" } });
    const one = await site({ Pinned: Pinned(1) }, { slots: 0 }, needs("core"));
    await one.change({ "core.zip": core("1.0") });
    const { configurations } = one.jobs;
    const { id } = await configurations.create({
      pluginId: "Pinned",
      name: "Usual",
      owner,
      parameters: { colour: "red" },
    });
    const job = await one.submit("Pinned", { configurationId: id });
    await configurations.update(id, { owner, parameters: { colour: "blue" } });
    for (const version of [2, 3, 4, 5]) {
      const tools = pluginBundle({ Pinned: Pinned(version) }, { version: `${version}.0`, ...needs("core") });
      await one.change({ "core.zip": core(`${version}.0`), "tools.zip": tools });
    }
    const later = await one.submit("Pinned", { configurationId: id });
    await configurations.remove(id);
    await one.change({ "core.zip": null, "tools.zip": null });
    await one.startJobs();
    expect([await one.jobs.wait(job.id), await one.jobs.wait(later.id)]).toMatchObject([
      {
        message: "1,1.0,red",
        configuration: { version: 1 },
        bundles: [{ id: "core" }, { id: "tools", version: "1.0" }],
      },
      { message: "5,5.0,blue", configuration: { name: "Usual", version: 2 } },
    ]);
  });

  test("the jobs of a disabled plug-in wait until it is enabled", async () => {
    const one = await site({ Off: ECHO, On: ECHO }, { slots: 0 });
    const job = await one.submit("Off", { priority: 1 });
    await one.host.disable("Off");
    await one.startJobs({ slots: 1 });
    await expect(one.submit("Off")).rejects.toMatchObject({ code: "PLUGIN_OFF" });
    await one.run("On");
    expect((await one.jobs.get(job.id)).status).toBe("WAITING");
    await one.host.enable("Off");
    expect((await one.jobs.wait(job.id)).status).toBe("DONE");
  });

  test("configurations keep every version, have unique names and refuse a stale edit", async () => {
    const Needy = `static requiresConfiguration = true;
      static configurationParameters = z.object({ size: z.number().max(9) }); ${ECHO}`;
    const one = await site({ Needy, Plain: ECHO }, { slots: 0 });
    const { configurations } = one.jobs;
    const make = (name, size, pluginId = "Needy") =>
      configurations.create({ pluginId, name, owner, parameters: { size } });
    await expect(one.submit("Needy")).rejects.toThrow(/needs a configuration/);
    await expect(make("a", 1, "Plain")).rejects.toThrow(/does not support/);
    await expect(make("a", 10)).rejects.toMatchObject({ code: "INVALID_PARAMETER" });
    const [{ id }, other] = [await make("a'; --", "1"), await make("b", 2)];
    await expect(make("b", 3)).rejects.toMatchObject({ code: "DUPLICATE_ID" });
    await expect(configurations.update(id, { owner, name: "b" })).rejects.toMatchObject({ code: "DUPLICATE_ID" });
    await configurations.update(id, { owner: "editor", basedOn: 1, parameters: { size: 5 } });
    await expect(configurations.update(id, { owner, basedOn: 1 })).rejects.toMatchObject({ code: "CONFLICT" });
    await expect(one.submit("Plain", { configurationId: id })).rejects.toMatchObject({ code: "UNKNOWN_ID" });
    expect([await configurations.get(id, 1), ...(await configurations.list("Needy"))]).toMatchObject([
      { version: 1, values: { size: 1 }, owner },
      { name: "a'; --", version: 2, values: { size: 5 }, owner: "editor" },
      other,
    ]);
  });

  test("a key makes sending a job twice harmless", async () => {
    const one = await site({ Echo: ECHO }, { slots: 0 });
    const made = await Promise.all(
      [{}, {}, { owner: "other" }].map((more) => one.submit("Echo", { key: "k", ...more })),
    );
    expect([made[0].id === made[1].id, (await one.jobs.list()).length]).toEqual([true, 2]);
  });

  test("files are stored by their owner's names, and are found again where the job runs", async () => {
    const Copy = `static parameters = z.object({ from: jobs.fileParameter(), to: jobs.pathParameter(), day: z.date() });
      ${running("const { from, to, day } = request.parameters; fs.copyFileSync(from, to); response.setDone(String(day.getTime()));")}`;
    const one = await site({ Copy }, { slots: 0 });
    const parameters = { from: "in.txt", to: "out.txt", day: "1970-01-02" };
    await expect(one.submit("Copy", { parameters })).rejects.toThrow(/needs the `files` option/);
    for (const machine of ["here", "there"]) {
      mkdirSync(join(one.root, machine, owner), { recursive: true });
      writeFileSync(join(one.root, machine, owner, "in.txt"), machine);
    }
    await one.startJobs({ slots: 0, files: filesIn((who) => join(one.root, "here", who)) });
    const job = await one.submit("Copy", { parameters });
    await one.startJobs({ files: filesIn((who) => join(one.root, "there", who)) });
    expect(await one.jobs.wait(job.id)).toMatchObject({ message: "86400000", parameters: { from: "in.txt" } });
    expect(readFileSync(join(one.root, "there", owner, "out.txt"), "utf8")).toBe("there");
  });

  test("closing the host interrupts its jobs, and only one that says it is safe is run again", async () => {
    const Safe = `static retries = 1; ${running(`console.log("try " + request.job.attempt);
      if (request.job.attempt === 2) return response.setDone(); progress.display(1); await once(request.signal, "abort");`)}`;
    const one = await site({ Waits: WAITS, Safe });
    const made = [await one.underWay(await one.submit("Waits")), await one.underWay(await one.submit("Safe"))];
    await one.startJobs();
    expect(await Promise.all(made.map(({ id }) => one.jobs.wait(id)))).toMatchObject([
      { status: "ERROR", error: { code: "JOB_INTERRUPTED" }, attempts: 1 },
      { status: "DONE", attempts: 2 },
    ]);
    expect(await one.jobs.log(made[1].id)).toMatch(/try 1\s+\[Run again\]\s+try 2/);
  });

  test("a killed host takes even a busy job's process with it, and the job is marked as interrupted", async () => {
    const one = await site({ Busy: running("progress.display(1, String(process.pid)); for (;;);") }, { slots: 0 });
    const job = await one.submit("Busy");
    const code = `import { createHost } from "mortise"; import { withJobs } from "mortise/jobs";
      import { withPostgres } from "mortise/postgres";
      const [directory, stateDirectory, url] = process.argv.slice(1);
      await createHost(withPostgres(withJobs({ directory, stateDirectory }, { agentTimeout: 2000, name: "doomed" }), url));`;
    const victim = background(["--input-type=module", "-e", code, one.directory, one.stateDirectory, one.url ?? ""], {
      cwd: ROOT,
      env: { TMPDIR: one.root },
    });
    const pid = Number((await one.underWay(job)).message);
    await victim.stop("SIGKILL");
    await vi.waitUntil(() => !isAlive(pid), 10_000);
    rmSync(join(one.stateDirectory, "cache"), { recursive: true });
    await one.startJobs({ agentTimeout: 2000 });
    expect((await one.jobs.wait(job.id)).error).toEqual({
      code: "JOB_INTERRUPTED",
      message: "The job was interrupted, because doomed died or lost touch.",
    });
  });
});
