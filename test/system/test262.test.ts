import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/processes.js";
import { temporaryFolder } from "../support/site.js";
import { test262Bundle } from "../support/test262.js";

const samples = process.env.MORTISE_SAMPLES;

test.runIf(samples)("every module test of Test262 that Node passes also passes in a bundle, from the cache too", () => {
  const root = temporaryFolder();
  const [folder, list] = [join(root, "plugins/test262"), join(root, "tests.json")];
  const tests = test262Bundle(join(samples, "test262-modules.tgz"), folder);
  writeFileSync(list, JSON.stringify(tests));
  const run = (how) =>
    JSON.parse(execFileSync(process.execPath, [join(ROOT, "test/support/test262-runner.js"), folder, list, how]));
  const native = run("native");
  const passing = tests.filter(({ name }) => !(name in native));
  console.info(`Node passes ${passing.length} of ${tests.length}.`);
  expect(passing.length).toBeGreaterThan(380);
  for (const _ of ["first start", "restart"])
    expect(Object.entries(run("mortise")).filter(([name]) => !(name in native))).toEqual([]);
});
