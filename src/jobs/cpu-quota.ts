import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { posix } from "node:path";

/** How many processors this process can keep busy. Node 20 does not count a container's CPU quota. */
export function usableProcessors(): number {
  const quotas = read("/proc/self/cgroup")
    .split("\n")
    .flatMap((line) => {
      const [, controllers, path = "/"] = /^\d+:([^:]*):(.*)$/.exec(line) ?? [];
      if (controllers === "") return andAbove(path).map(quotaOfVersion2);
      return controllers?.split(",").includes("cpu") ? andAbove(path).map(quotaOfVersion1) : [];
    });
  // No limit reads as "max" or -1, and a missing file as nothing.
  return Math.min(availableParallelism(), ...quotas.filter((quota) => quota > 0).map(Math.ceil));
}

/** A group is held to its parents' quotas too, and a container may see its own group as the root. */
function andAbove(path: string): string[] {
  return posix.dirname(path) === path ? [path] : [path, ...andAbove(posix.dirname(path))];
}

function quotaOfVersion2(group: string): number {
  const [quota, period] = read(posix.join("/sys/fs/cgroup", group, "cpu.max")).split(" ");
  return Number(quota) / Number(period);
}

function quotaOfVersion1(group: string): number {
  const value = (name: string): number => Number(read(posix.join("/sys/fs/cgroup/cpu", group, name)));
  return value("cpu.cfs_quota_us") / value("cpu.cfs_period_us");
}

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}
