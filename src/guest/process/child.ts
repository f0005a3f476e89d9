// The program of an isolated bundle's process.
import { once } from "node:events";
import { Worker } from "node:worker_threads";

// It starts while the rest loads.
const watchdog = new Worker(new URL("./watchdog.js", import.meta.url), {
  workerData: Number(process.argv[2]),
  execArgv: [],
});
// A service manager signals every process of a unit. When this one stops is the host's decision.
for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => {});

const { serve } = await import("./serve.js");
watchdog.postMessage("loaded");
await once(watchdog, "message");
serve();
