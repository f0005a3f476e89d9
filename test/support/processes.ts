import { execFile, spawn, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const PACKAGE_URL = new URL("../../dist/index.js", import.meta.url).href;

export function run(command, args, options = {}) {
  return new Promise((resolve) => {
    execFile(command, args, options, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export function mortise(cwd, ...args) {
  return run(process.execPath, [`${ROOT}dist/cli/main.js`, ...args], { cwd });
}

/** A process that runs until the test ends, with all that it has printed in `output`. */
export function background(args, options = {}) {
  const child = spawn(process.execPath, args, options);
  const exited = new Promise((resolve) => child.on("close", resolve));
  const handle = {
    output: "",
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (data) => {
      handle.output += data;
    });
  }
  onTestFinished(() => handle.stop("SIGKILL"));
  return handle;
}

/** In CI every tool must be there, so nothing is skipped. */
export function lacks(tool) {
  return !process.env.MORTISE_ALL_TOOLS && spawnSync(tool, ["--version"], { stdio: "ignore" }).error !== undefined;
}

/** The second is Node 20's default. Node 24's grows with the machine, and would make this a heap of 448 MB. */
export const HEAP_OF_256_MB = ["--max-old-space-size=256", "--max-semi-space-size=16"];
