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
  test: {
    testTimeout: 60_000,
    // The default leaves one core idle, which is half of a small machine.
    maxWorkers: "100%",
    execArgv: ["--expose-gc"],
    projects: [
      { extends: true, test: { name: "node", include: ["test/**/*.test.ts"], exclude: ["test/{system,browser}/**"] } },
      {
        extends: true,
        test: { name: "system", include: ["test/system/**/*.test.ts"], testTimeout: 120_000, hookTimeout: 60_000 },
      },
      { extends: true, test: { name: "browser", include: ["test/browser/*.test.ts"], hookTimeout: 60_000 } },
    ],
  },
});
