import { readdirSync } from "node:fs";
import { startAgent, withPostgres } from "mortise/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { codeBundle, needs, titled } from "../support/bundles.js";
import { ECHO, JobSite, pluginBundle, running, usePostgres } from "../support/jobs.js";
import { asking, located, WHERE } from "../support/levels.js";
import { recordingLogger, Site, temporaryFolder } from "../support/site.js";

const postgres = usePostgres();
const SECRET = pluginBundle({ Secret: running('response.setDone(process.env.MORTISE_ADMIN_TOKEN ?? "absent");') });

test("a job of an isolated bundle is pinned at its level, and its process lacks Mortise's secrets", async () => {
  vi.stubEnv("MORTISE_ADMIN_TOKEN", "a-token-for-tests");
  onTestFinished(() => vi.unstubAllEnvs());
  const site = await new JobSite({ "tools.zip": SECRET }).startJobs();
  const plain = await site.run("Secret");
  expect([plain.message, "isolation" in plain.bundles[0]]).toEqual(["a-token-for-tests", false]);
  await site.host.isolate("tools", "process");
  expect(await site.run("Secret")).toMatchObject({ message: "absent", bundles: [{ isolation: "process" }] });
});

test("a job opens a sandboxed bundle that it requires in a sandbox, also one that was moved there while it waited", async () => {
  const site = await new JobSite({
    "lib.zip": codeBundle("lib", "1", `export const where = ${WHERE}; ${titled("where")}`),
    "tools.zip": pluginBundle(
      { Ask: running("response.setDone(where);") },
      { head: 'import { where } from "lib";', ...needs("lib") },
    ),
  }).startJobs({ slots: 0 });
  const { id } = await site.submit("Ask");
  await site.host.isolate("lib", "sandbox");
  await site.startJobs();
  expect(await site.jobs.wait(id)).toMatchObject({ status: "DONE", message: "sandbox" });
});

test("a job whose bundle is sandboxed by the time it is taken is refused by name, and so is a new one", async () => {
  const site = await new JobSite({ "tools.zip": pluginBundle({ Echo: ECHO }) }).startJobs({ slots: 0 });
  const { id } = await site.submit("Echo");
  await site.startJobs({}, { isolation: "sandbox" });
  const refusal = { code: "NOT_AVAILABLE", message: expect.stringMatching(/"Echo".*"tools" is sandboxed/) };
  expect((await site.jobs.wait(id)).error).toMatchObject(refusal);
  await expect(site.submit("Echo")).rejects.toMatchObject(refusal);
  expect(await site.jobs.plugins.list()).toEqual([]);
});

describe("with PostgreSQL", () => {
  const replica = (url, files, options = {}) => new Site(files).start(withPostgres(options, url));

  test.for([
    ["a level", "sandbox"],
    ["a function", () => "sandbox"],
  ])("an agent goes by %s that a host has been given since the job was made", async ([, isolation]) => {
    const site = Object.assign(new JobSite({ "tools.zip": pluginBundle({ Echo: ECHO }) }), {
      url: await postgres.createDatabase(),
    });
    const { id } = await (await site.startJobs({ slots: 0 })).submit("Echo");
    await site.startJobs({ slots: 0 }, { isolation });
    const agent = await startAgent({
      database: site.url,
      stateDirectory: temporaryFolder(),
      logger: recordingLogger(),
    });
    onTestFinished(() => agent.close());
    expect((await site.jobs.wait(id)).error).toMatchObject({ code: "NOT_AVAILABLE" });
  });

  test("a replica follows another's level, and starts at it while the database is away", async () => {
    const [url, files] = [await postgres.createDatabase(), { "a.zip": located("a", "1") }];
    const [one, other] = [await replica(url, files), await replica(url, files, { watch: true })];
    expect(readdirSync(other.stateDirectory).filter((name) => /isolation|levels/.test(name))).toEqual([]);
    await one.host.isolate("a", "process");
    await vi.waitFor(() => expect(other.host.bundles()[0].isolation).toBe("process"), 4000);
    await postgres.stop();
    try {
      expect((await other.start()).titles()).toEqual(["a 1 process"]);
    } finally {
      await postgres.start();
    }
  });

  test("a new replica runs an update that asks for no more than what another had approved", async () => {
    const [url, options] = [await postgres.createDatabase(), { isolation: "sandbox" }];
    await (await replica(url, { "a.xml": asking("a", "1", "<storage/>") }, options)).host.install("a");
    expect((await replica(url, { "a.xml": asking("a", "2", "<browser/>") }, options)).titles()).toEqual([]);
    expect((await replica(url, { "a.xml": asking("a", "3", "<storage/>") }, options)).titles()).toEqual(["a 3"]);
  });
});
