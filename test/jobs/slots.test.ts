import { expect, test, vi } from "vitest";
import { policyOf } from "../../src/jobs/options.js";

const machine = vi.hoisted(() => ({ files: {} }));
vi.mock("node:os", async (original) => ({ ...(await original()), availableParallelism: () => 64 }));
vi.mock("node:fs", async (original) => {
  const fs = await original();
  const readFileSync = (path, ...rest) =>
    /^\/(proc|sys)\//.test(path) ? (machine.files[path] ?? fs.readFileSync("")) : fs.readFileSync(path, ...rest);
  return { ...fs, readFileSync };
});

const version1 = (quota) => ({ "cpu/cpu.cfs_quota_us": `${quota}\n`, "cpu/cpu.cfs_period_us": "100000\n" });

test.each([
  ["no cgroups", undefined, {}, 64],
  ["no quota", "0::/\n", { "cpu.max": "max 100000\n" }, 64],
  ["a quota of 2.5", "0::/\n", { "cpu.max": "250000 100000\n" }, 3],
  ["a quota of 0.5", "0::/\n", { "cpu.max": "50000 100000\n" }, 2],
  [
    "a parent's quota of 4",
    "0::/pod/app\n",
    { "pod/app/cpu.max": "max 100000\n", "pod/cpu.max": "400000 100000\n" },
    4,
  ],
  ["a quota of 5 in cgroup v1", "5:cpuset:/\n4:cpu,cpuacct:/docker/abc\n0::/\n", version1(500_000), 5],
  ["no quota in cgroup v1", "1:cpu:/\n", version1(-1), 64],
])("on 64 processors with %s, the slots follow", (_, groups, files, slots) => {
  const entries = Object.entries(files).map(([path, text]) => [`/sys/fs/cgroup/${path}`, text]);
  machine.files = { "/proc/self/cgroup": groups, ...Object.fromEntries(entries) };
  expect(policyOf({}).slots).toBe(slots);
});
