// A thread of an isolated bundle's process. It goes on working when the bundle never yields.
import { Socket } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import { CONTROL_DESCRIPTOR, TOO_MUCH_MEMORY } from "../../runtime/isolation/process/pipes.js";
import { killGroup } from "../../system/process-group.js";

const MEMORY_POLL = 50;
const WORTH_TELLING = 2 ** 20;

const limit: number = workerData;
const die = (): void => killGroup(process.pid);
const control = new Socket({ fd: CONTROL_DESCRIPTOR }).on("error", () => {});
control.on("close", die).resume();

// Node and Mortise have loaded by now, and do not count. V8's own limit would miss buffers and native code.
parentPort?.once("message", () => {
  const baseline = process.memoryUsage.rss();
  let told = Number.NEGATIVE_INFINITY;
  const poll = (): void => {
    const taken = Math.max(process.memoryUsage.rss() - baseline, 0);
    if (taken > limit) control.write(`${TOO_MUCH_MEMORY}\n`, die);
    else if (Math.abs(taken - told) > WORTH_TELLING) {
      told = taken;
      control.write(`${taken}\n`);
    }
  };
  poll();
  setInterval(poll, MEMORY_POLL);
  parentPort?.postMessage("watching");
});
