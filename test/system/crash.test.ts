import { describe, expect, test } from "vitest";
import { killRounds } from "../crash/rounds.js";
import { temporaryFolder } from "../support/site.js";

describe("several processes", () => {
  test("one that is killed at any moment restarts into the old or the new state, with all it acknowledged", {
    timeout: 180_000,
  }, async () => {
    const { failures, acknowledged } = await killRounds({ rounds: 8, seed: 1, folder: temporaryFolder() });
    expect(failures).toEqual([]);
    expect(acknowledged).toBeGreaterThan(0);
  });
});
