// A thread of a job's process. It goes on working when the plug-in never yields.
import { spawn } from "node:child_process";
import { Socket } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import { killGroup } from "../../system/process-group.js";
import { CONTROL_DESCRIPTOR, type WatchdogData } from "./protocol.js";

const MEMORY_POLL = 25;
const CLEAN_UP = 'require("node:fs").rmSync(process.argv[1], { recursive: true, force: true, maxRetries: 5 })';

const { aborted, memoryLimit, workDirectory } = workerData as WatchdogData;
const die = (): void => killGroup(process.pid);
const control = new Socket({ fd: CONTROL_DESCRIPTOR }).on("error", () => {});

// The parent is gone. Another process deletes the work directory, so that the job stops at once and writes no more.
control.on("close", () => {
  try {
    spawn(process.execPath, ["-e", CLEAN_UP, workDirectory], { detached: true, stdio: "ignore", windowsHide: true });
  } finally {
    die();
  }
});

control.on("data", () => {
  Atomics.store(aborted, 0, 1);
  parentPort?.postMessage("abort");
});

// V8's own limit covers the heap, but not buffers and typed arrays.
setInterval(() => process.memoryUsage.rss() > memoryLimit && control.write("m", die), MEMORY_POLL);
