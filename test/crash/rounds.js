import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { bundle, openHost, STEPS } from "./steps.js";

const HOST_PROGRAM = fileURLToPath(new URL("host.js", import.meta.url));

/** Kills the host `delay` ms after its first step. Resolves to the steps that it acknowledged. */
function killAfter(delay, folder, first) {
  const host = spawn(process.execPath, [HOST_PROGRAM, folder, first], { stdio: ["ignore", "pipe", "inherit"] });
  let output = "";
  host.stdout.once("data", () => setTimeout(() => host.kill("SIGKILL"), delay));
  host.stdout.on("data", (data) => {
    output += data;
  });
  return new Promise((resolve, reject) => {
    host.on("close", (status, signal) => {
      if (signal === "SIGKILL") resolve(output.trim().split("\n").map(Number));
      else reject(new Error(`The host ended by itself, with status ${status}.`));
    });
  });
}

async function observe(folder) {
  const host = await openHost(folder);
  const state = {
    ...host.use("menu").toArray()[0],
    off: [...host.manager.settings.enabled.keys()],
    problems: host.manager.problems,
  };
  await host.close();
  return state;
}

/** After each kill the state must be that of the last acknowledged step, or of the one under way. */
export async function killRounds({ rounds, seed, folder }) {
  const host = await openHost(folder);
  await host.installFile("a.zip", bundle(0));
  await host.close();
  const result = { failures: [], acknowledged: 0, underWayKept: 0 };
  const after = (model, n) => STEPS[n % STEPS.length].expect(model, n);
  let model = await observe(folder);
  let next = 1;
  for (const delay of fc.sample(fc.noBias(fc.nat(300)), { seed, numRuns: rounds })) {
    const done = await killAfter(delay, folder, next);
    const underWay = next + done.length;
    const old = done.reduce(after, model);
    model = await observe(folder);
    if (![old, after(old, underWay)].some((allowed) => isDeepStrictEqual(model, allowed)))
      result.failures.push({ underWay, old, found: model });
    result.acknowledged += done.length;
    result.underWayKept += Number(!isDeepStrictEqual(model, old));
    next = underWay + 1;
  }
  return result;
}
