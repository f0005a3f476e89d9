// Compiles src/ to dist/, and bundles what runs in a browser or in a sandbox. With --if-stale, only if src/ is newer.
import { execFileSync, execSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const LAST_WRITTEN = "dist/cli/main.js";
process.chdir(root);

function isStale() {
  const built = statSync(LAST_WRITTEN, { throwIfNoEntry: false });
  const inputs = ["package-lock.json", "src", ...readdirSync("src", { recursive: true }).map((name) => `src/${name}`)];
  return !built || inputs.some((path) => statSync(path).mtimeMs > built.ctimeMs);
}

// npm also runs this in an installed copy that another project links to, where there is no source.
if (existsSync("src") && (!process.argv.includes("--if-stale") || isStale())) {
  // `npm pack` gets here in a clone where nothing is installed.
  if (!existsSync("node_modules"))
    execSync("npm ci --include=dev --ignore-scripts --dry-run=false", { stdio: ["ignore", 2, 2] });
  const { build } = await import("esbuild");
  rmSync("dist", { recursive: true, force: true });
  await build({
    absWorkingDir: root,
    entryPoints: ["src/web/browser/mortise.*", "src/admin/console/console.*", "src/cli/browser/preview.*"],
    entryNames: "[name]",
    outdir: "dist/assets",
    tsconfig: "tsconfig.browser.json",
    loader: { ".html": "copy" },
    bundle: true,
    minify: true,
    target: ["chrome120", "firefox119", "safari17"],
  });
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--noEmitOnError"], { stdio: "inherit" });
  (await import("./prune-declarations.js")).pruneDeclarations();
  await (await import("./build-sandbox.js")).buildSandbox();
  chmodSync(LAST_WRITTEN, 0o755);
}
