import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (path) => fileURLToPath(new URL(`src/${path}index.ts`, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^mortise$/, replacement: source("") },
      { find: /^mortise\/(\w+)$/, replacement: source("$1/") },
    ],
  },
  test: { include: ["test/**/*.test.ts"], testTimeout: 60_000, execArgv: ["--expose-gc"] },
});
