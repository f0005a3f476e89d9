import * as kit from "__KIT__";
import { loadBundle } from "mortise/testing";
import { expect, onTestFinished, test } from "vitest";

// Each loadBundle starts with no cache, which takes seconds once the bundle has large packages.
test("gives __POINT__ an action that meets its contract", { timeout: 60_000 }, async () => {
  const host = await loadBundle(new URL("..", import.meta.url), { points: [kit.__POINT_NAME__], shared: __SHARED__ });
  onTestFinished(host.close);

  expect(host.use("__POINT__").toArray()).toHaveLength(1);
  expect(host.faults).toEqual([]);
});
