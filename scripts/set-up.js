// Lets `npm start` and `npm test` be the first command typed in a clone: installs and builds what is out of date.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
  execSync("npm ci --include=dev --ignore-scripts", { stdio: "inherit" });
}
execSync("node scripts/build.js --if-stale", { stdio: "inherit" });
execSync("node scripts/build-lab.js", { stdio: "inherit" });
execSync("node scripts/build-shop.js", { stdio: "inherit" });
