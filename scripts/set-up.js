// Lets `npm start` and `npm test` be the first command typed in a clone: installs and builds what is out of date.
import { execSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
  execSync("npm ci --include=dev --ignore-scripts", { stdio: "inherit" });
}
const sources = ["src", ...readdirSync("src", { recursive: true }).map((name) => `src/${name}`)];
if (sources.some((path) => modified(path) > modified("dist/cli/main.js"))) await import("./build.js");
