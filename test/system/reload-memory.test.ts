import { expect, test } from "vitest";
import { succeed } from "../support/consumer.js";
import { ROOT } from "../support/processes.js";

test("40 reloads of a module with 1 MB of source keep under 5 MB, so neither V8 nor the host keeps the text", async () => {
  const args = ["--expose-gc", "bench/reload-memory.js", "40", "Mortise", "in the source"];
  const { stdout } = await succeed(ROOT, process.execPath, args);
  expect(JSON.parse(stdout).growth).toBeLessThan(5);
});
