import { availableParallelism } from "node:os";
import { expect, test } from "vitest";
import { BusyPoll } from "../../src/runtime/isolation/host/busy-poll.js";

test.skipIf(availableParallelism() < 2)(
  "polling for a slow bundle becomes rare, and comes back for a quick one",
  () => {
    const busyPoll = new BusyPoll();
    const tries = (answer) =>
      Array.from({ length: 1000 }).filter(() => {
        let hasPolled = false;
        busyPoll.block(() => {
          hasPolled = true;
          return answer;
        });
        return hasPolled;
      }).length;
    expect(tries(undefined)).toBeLessThan(15);
    expect(tries("answer")).toBeGreaterThan(740);
    expect(tries("answer")).toBe(1000);
  },
);
