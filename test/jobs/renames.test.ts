import { readdirSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { ECHO, JobSite, pluginBundle } from "../support/jobs.js";

const disk = vi.hoisted(() => ({ refuses: () => undefined, refused: 0 }));
const refusing = vi.hoisted(() => (rename) => (from, to) => {
  const code = from.includes("/cache/jobs/") && disk.refuses(from);
  if (!code) return rename(from, to);
  disk.refused++;
  throw Object.assign(new Error(`${code}: rename '${from}'`), { code });
});
vi.mock("node:fs", async (original) => {
  const fs = await original();
  return { ...fs, renameSync: refusing(fs.renameSync) };
});
vi.mock("node:fs/promises", async (original) => {
  const fs = await original();
  return { ...fs, rename: async (from, to) => refusing(fs.rename)(from, to) };
});

const firstTime = (code) => {
  const seen = new Set();
  return (from) => !seen.has(from) && seen.add(from) && code;
};

test.each([
  ["EPERM, as on Windows", firstTime("EPERM")],
  ["EBUSY, as on Windows", firstTime("EBUSY")],
  ["EXDEV, as on overlayfs", (from) => /\/[\da-f]{64}$/.test(from) && "EXDEV"],
])("jobs run and their unused bundles are deleted where a rename fails with %s", async (_, refuses) => {
  Object.assign(disk, { refuses, refused: 0 });
  const site = await new JobSite({ "tools.zip": pluginBundle({ Echo: ECHO }) }).startJobs();
  expect((await site.run("Echo")).status).toBe("DONE");
  const cache = join(site.stateDirectory, "cache/jobs");
  for (const name of readdirSync(cache)) utimesSync(join(cache, name), 0, 0);
  const before = disk.refused;
  await site.startJobs();
  await vi.waitFor(() => expect(readdirSync(cache)).toEqual([]), 20_000);
  expect([disk.refused > before, (await site.run("Echo")).status]).toEqual([true, "DONE"]);
});
