// A host that takes one command a line: node serving-host.js <root> [setup] [limits]. It prints a line of JSON for each.
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { createHost, defineExtensionPoint } from "mortise";
import { z } from "zod";

const AsyncFunction = (async () => {}).constructor;
const [root, setup = "", limits = "{}"] = process.argv.slice(2);
const menu = defineExtensionPoint({ id: "app.menu", action: z.object({ title: z.string() }) });
const host = await createHost({
  directory: join(root, "plugins"),
  stateDirectory: join(root, ".mortise"),
  points: [menu],
  watch: false,
  limits: { loadTimeout: 2000, ...JSON.parse(limits) },
});
const faults = [];
host.on("fault", ({ bundleId, phase, error }) => faults.push(`${bundleId} ${phase} ${error.message}`));
const titles = () => Array.from(host.use(menu), ({ title }) => title);
const evaluate = (code) =>
  new AsyncFunction("host", "menu", "titles", "faults", "wait", code)(host, menu, titles, faults, setTimeout);
await evaluate(setup);
for await (const line of createInterface({ input: process.stdin }))
  console.log(JSON.stringify((await evaluate(line)) ?? null));
