// The entry point of a thread of sandboxes.
import { workerData } from "node:worker_threads";
import { Scheduler } from "./scheduler.js";

new Scheduler(workerData).listen();
