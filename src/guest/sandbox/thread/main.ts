// The entry point of a thread of sandboxes.
import { workerData } from "node:worker_threads";
import { confineEsbuild } from "../../../runtime/modules/compile/esbuild.js";
import { Scheduler } from "./scheduler.js";

confineEsbuild();
new Scheduler(workerData).listen();
