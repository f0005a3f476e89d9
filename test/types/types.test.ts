import { expect, test } from "vitest";
import { ROOT, run } from "../support/processes.js";

test("right uses of the built declarations compile, and wrong ones do not", async () => {
  const result = await run(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "test/types"], { cwd: ROOT });
  expect(result).toEqual({ status: 0, stdout: "", stderr: "" });
});
