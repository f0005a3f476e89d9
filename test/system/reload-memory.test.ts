import { expect, test } from "vitest";
import { succeed } from "../support/consumer.js";
import { ROOT } from "../support/processes.js";

/** In MB, over 40 reloads of a module with 1 MB of source, after 40 in which V8 has compiled the host's hottest functions. */
async function kept(loader: string): Promise<number> {
  const args = ["--expose-gc", "bench/reload-memory.js", "40", "2", loader, "in the source"];
  const [first, second] = JSON.parse((await succeed(ROOT, process.execPath, args)).stdout);
  return second.growth - first.growth;
}

test("40 reloads of a module with 1 MB of source keep under 3 MB, so neither V8 nor the host keeps the text", async () => {
  expect(await kept("Mortise")).toBeLessThan(3);
});

test("the same measurement finds a host that keeps an action of each version", async () => {
  expect(await kept("Mortise, with every action kept")).toBeGreaterThan(35);
});
