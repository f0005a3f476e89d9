import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ROOT, run } from "../support/processes.js";

test("right uses of the built declarations compile, and wrong ones do not", async () => {
  const result = await run(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "test/types"], { cwd: ROOT });
  expect(result).toEqual({ status: 0, stdout: "", stderr: "" });
});

test("the declarations need none of the optional drivers", async () => {
  const { exports, peerDependencies } = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
  const entries = Object.values(exports).flatMap(({ types }) => types ?? []);
  const flags = ["--ignoreConfig", "--listFilesOnly", "--module", "nodenext", ...entries];
  const { stdout } = await run(process.execPath, ["node_modules/typescript/bin/tsc", ...flags], { cwd: ROOT });
  const needed = ["zod", ...Object.keys(peerDependencies)].filter((name) => stdout.includes(`/${name}/`));
  expect(needed).toEqual(["zod"]);
});
