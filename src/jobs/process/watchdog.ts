// A thread of a job's process. It goes on working when the plug-in never yields.
import { Socket } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import { CONTROL_DESCRIPTOR, killGroup, type WatchdogData } from "./protocol.js";

const MEMORY_POLL = 25;

const { aborted, memoryLimit } = workerData as WatchdogData;
const die = (): void => killGroup(process.pid);
const control = new Socket({ fd: CONTROL_DESCRIPTOR }).on("close", die).on("error", die);

control.on("data", () => {
  Atomics.store(aborted, 0, 1);
  parentPort?.postMessage("abort");
});

// V8's own limit covers the heap, but not buffers and typed arrays.
setInterval(() => process.memoryUsage.rss() > memoryLimit && control.write("m", die), MEMORY_POLL);
