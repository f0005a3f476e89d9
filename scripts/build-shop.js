// Compiles examples/shop to examples/shop/dist, since Node 20 cannot run TypeScript. `npm run check` checks its types.
import { build } from "esbuild";

await build({
  entryPoints: ["examples/shop/main.ts"],
  outdir: "examples/shop/dist",
  bundle: true,
  format: "esm",
  platform: "node",
  packages: "external",
  tsconfigRaw: {},
});
