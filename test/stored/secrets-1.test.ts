// secrets-1/ is what a host with a key left: secrets, tenants and a plug-in's configuration. It must never be edited.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { JobSite } from "../support/jobs.js";
import { ROOT } from "../support/processes.js";
import { KEY, parametersOf } from "../support/secrets.js";

const stored = (path) => join(ROOT, "test/stored/secrets-1", path);

test("secrets, scopes and a configuration's secret of format 1 open with their key", async () => {
  const site = new JobSite();
  cpSync(stored("plugins"), site.directory, { recursive: true });
  cpSync(stored("state"), site.stateDirectory, { recursive: true });
  writeFileSync(join(site.stateDirectory, "jobs.sqlite"), gunzipSync(readFileSync(stored("jobs.sqlite.gz"))));
  vi.stubEnv("PAY_LOGIN", "from the environment");
  onTestFinished(() => vi.unstubAllEnvs());
  await site.startJobs({}, { scope: ({ tenant }) => tenant, secretKey: KEY, secretVariables: ["PAY_LOGIN"] });
  const smtp = { login: "from the environment" };
  expect([undefined, "acme", "bolt"].map((tenant) => parametersOf(site, { tenant }))).toEqual([
    { merchant: "the host's", smtp },
    { merchant: "räksmörgås", smtp },
    undefined,
  ]);
  expect(await site.run("pay.settle", { configurationId: "1" })).toMatchObject({ message: "FOR THE JOB" });
});
