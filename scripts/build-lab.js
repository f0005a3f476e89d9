// Compiles examples/lab/src to examples/lab/dist. `npm run check` checks its types.
import { rmSync } from "node:fs";
import { build } from "esbuild";

rmSync("examples/lab/dist", { recursive: true, force: true });
await build({
  entryPoints: ["main", "config", "job-setup"].map((name) => `examples/lab/src/${name}.ts`),
  outdir: "examples/lab/dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  packages: "external",
  tsconfigRaw: {},
  // It is TypeScript, which Node 20 cannot import.
  alias: { "base-formats": "./extensions/base-formats/index.ts" },
});
