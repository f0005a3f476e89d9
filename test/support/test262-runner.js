// node test262-runner.js <bundle's folder> <tests.json> <native|mortise>: prints why each failing test fails, as JSON.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { createHost, defineExtensionPoint } from "mortise";
import { z } from "zod";

const [folder, list, how] = process.argv.slice(2);
process.on("unhandledRejection", () => {});

async function loader() {
  if (how === "native") return (path) => import(pathToFileURL(join(folder, path)));
  const menu = defineExtensionPoint({ id: "app.menu", action: z.object({ title: z.string() }) });
  const stateDirectory = join(dirname(list), "state");
  const host = await createHost({ directory: dirname(folder), stateDirectory, points: [menu], watch: false });
  return host.use(menu).toArray()[0].load;
}

async function failureOf({ path, harness, isAsync, throws }, load) {
  const printed = new Promise((resolve) => {
    globalThis.print = resolve;
  });
  for (const file of harness) runInThisContext(readFileSync(file, "utf8").replace(/^(const|let) /gm, "var "));
  try {
    const outcome = await Promise.race([load(path).then(() => isAsync && printed), setTimeout(2000, "It timed out.")]);
    if (throws) return `It threw no ${throws}.`;
    return outcome && outcome !== "Test262:AsyncTestComplete" ? outcome : undefined;
  } catch (error) {
    return error?.constructor?.name === throws ? undefined : String(error);
  }
}

const load = await loader();
const failures = {};
for (const test of JSON.parse(readFileSync(list, "utf8"))) {
  const before = Object.getOwnPropertyNames(globalThis);
  failures[test.name] = await failureOf(test, load);
  for (const name of Object.getOwnPropertyNames(globalThis))
    if (!before.includes(name)) Reflect.deleteProperty(globalThis, name);
}
process.stdout.write(JSON.stringify(failures), () => process.exit());
