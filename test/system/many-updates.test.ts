import { expect, test } from "vitest";
import { fixed, manifest } from "../support/bundles.js";
import { menu, startSite } from "../support/site.js";

test("a caller looping over use through 1,000 updates never sees a gap or mixed versions", {
  timeout: 300_000,
}, async () => {
  const version = (number) => manifest(["x", "y", "z"].map((id) => fixed(id, number)).join(""));
  const site = await startSite({ "a.xml": version(0) });
  const kept = site.host.use(menu);
  const seen = new Set();
  let updating = true;
  const caller = (async () => {
    while (updating) {
      for (const actions of [site.host.use(menu), kept, await site.host.useAsync(menu).toArray()])
        seen.add(Array.from(actions, ({ title }) => title).join());
      await new Promise(setImmediate);
    }
  })();
  for (let number = 1; number <= 1000; number++) await site.change({ "a.xml": version(number) });
  updating = false;
  await caller;
  expect([...seen]).toEqual(Array.from({ length: 1001 }, (_, number) => [number, number, number].join()));
});
