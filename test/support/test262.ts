import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { extension, MANIFEST, manifest } from "./bundles.js";
import { writeFiles } from "./site.js";

const TESTS = "test/language/module-code";

/**
 * Unpacks Test262's module tests as a package in a folder bundle, and lists them. The bundle's class can import any.
 * A test's harness files are scripts, which the runner evaluates first.
 */
export function test262Bundle(archive, folder) {
  const root = join(folder, "node_modules/test262");
  mkdirSync(root, { recursive: true });
  execFileSync("tar", ["-xzf", archive, "-C", root]);
  writeFileSync(join(root, "package.json"), '{ "type": "module" }');
  writeFiles(folder, {
    [MANIFEST]: manifest(extension("e", "./index.js"), { id: "test262" }),
    "index.js": 'export default class { getActions() { return [{ title: "", load: (path) => import(path) }]; } }',
  });
  return readdirSync(join(root, TESTS), { recursive: true })
    .filter((name) => name.endsWith(".js") && !name.includes("_FIXTURE"))
    .sort()
    .flatMap((name) => {
      const head = /\/\*---(.*?)---\*\//s.exec(readFileSync(join(root, TESTS, name), "utf8"))[1];
      const list = (key) => new RegExp(`^${key}: *\\[(.*)\\]`, "m").exec(head)?.[1].split(/, */) ?? [];
      const flags = list("flags");
      const isAsync = flags.includes("async");
      const harness = ["assert.js", "sta.js", ...(isAsync ? ["doneprintHandle.js"] : []), ...list("includes")];
      if (!flags.includes("module")) return [];
      return {
        name,
        path: `./node_modules/test262/${TESTS}/${name}`,
        harness: harness.map((file) => join(root, "harness", file)),
        isAsync,
        throws: /^negative:.*?type: *(\w+)/ms.exec(head)?.[1],
      };
    });
}
