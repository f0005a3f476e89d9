// isolation-1/state is what a host wrote that had approved version 1.0 of "signed". It must never be edited.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mortise, ROOT } from "../support/processes.js";
import { Site } from "../support/site.js";

const LEVELS = [
  ["plain", "active", undefined],
  ["raised", "active", "process"],
  ["signed", "active", "sandbox"],
];
const levelsIn = (bundles) => bundles.map(({ id, state, isolation }) => [id, state, isolation]);

function stored() {
  const site = new Site();
  cpSync(join(ROOT, "test/stored/isolation-1/plugins"), site.directory, { recursive: true });
  cpSync(join(ROOT, "test/stored/isolation-1/state"), site.stateDirectory, { recursive: true });
  return site;
}

test("isolation.json of format 1 keeps its levels, and the grant under which an update runs", async () => {
  const { host } = await stored().start({ isolation: ({ signer }) => (signer ? "sandbox" : "none") });
  expect([levelsIn(host.bundles()), host.manager.problems]).toEqual([LEVELS, []]);
});

test("levels.json of format 1 tells the command what the host's function gave", async () => {
  expect(levelsIn(JSON.parse((await mortise(stored().root, "list", "--json")).stdout))).toEqual(LEVELS);
});
