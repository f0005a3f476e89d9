import { expect, onTestFinished, test, vi } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { startSite } from "../support/site.js";

const COMPILED =
  'exports.__esModule = true; exports.default = 1; exports.n = 0; exports["u" + "p"] = () => exports.n++;';

test.each([
  [
    "use require and __dirname in an ES module",
    'import "node:fs";',
    '[require("./n.json"), typeof __dirname, typeof module]',
    { "n.json": "1" },
    [1, "string", "undefined"],
  ],
  [
    "import the default of what was compiled to CommonJS, and its names live",
    'import one, { n, up } from "./c.js"; up();',
    "[one, n]",
    { "c.js": COMPILED },
    [1, 1],
  ],
  [
    "export all of CommonJS again",
    'import * as all from "./b.js"; import { up } from "./b.js"; up();',
    "[Object.keys(all), all.n]",
    { "b.js": 'export * from "./c.js";', "c.js": "Object.assign(exports, { n: 0, up: () => exports.n++ });" },
    [["n", "up"], 1],
  ],
  [
    "mix import with module.exports",
    'import b, { sep } from "./b.js";',
    '[b, sep, require("./b.js")]',
    { "b.js": 'import { sep } from "node:path"; module.exports = { sep };' },
    [{ sep: "/" }, "/", { sep: "/" }],
  ],
  [
    "leave out endings and JSON's attribute",
    'import { n } from "./n"; import old from "./n.json" assert { type: "json" };',
    "[n, old]",
    { "n.json": '{ "n": 1 }' },
    [1, { n: 1 }],
  ],
  [
    "be CommonJS in a package of ES modules",
    'import c from "./c.js"; import "./strict.js";',
    "c",
    { "package.json": '{ "type": "module" }', "c.js": "module.exports = 1;", "strict.js": "if (this) throw 1;" },
    1,
  ],
  [
    "export a type again",
    'import { n } from "./b.js";',
    "n",
    { "b.ts": 'export { T, n } from "./c.js";', "c.ts": "export type T = 1; export const n = 1;" },
    1,
  ],
])("a bundle's own files may %s", async (_, head, expression, files, expected) => {
  const site = await startSite({
    "a.zip": codeBundle("a", "1.0", `${head}\n${titled(`JSON.stringify(${expression})`)}`, { files }),
  });
  expect([site.titles(), site.logger.lines]).toEqual([[JSON.stringify(expected)], []]);
});

test("an import that is missing and unused gets a warning in a bundle's own file", async () => {
  const code = `\nimport { absent } from "./b.js"; ${titled('"runs"')}`;
  const site = await startSite({ "a.zip": codeBundle("a", "1.0", code, { files: { "b.js": "export {};" } }) });
  expect([site.titles(), site.logger.lines]).toEqual([
    ["runs"],
    [expect.stringMatching(/index.js:2: .*"absent".*Node would refuse/)],
  ]);
});

test("a large module that the cache has whole can be linked another way, and keeps its columns in stacks", async () => {
  const line = "export const trace = () => [n, new Error().stack.match(/big.js:(.*)\\)/)[1]];";
  const files = {
    "big.js": `/* ${"é€".repeat(10_000)} */ import { n } from "./n.js"; import { m } from "./other.js";\n${line}\nexport default n`,
    "n.js": "export let n = 1; export const up = () => n++;",
    // Loaded first, it is still running when big.js is linked, so that `m` cannot be a constant.
    "other.js": 'export const m = 1; if (process.env.FROM_OTHER) require("./big.js");',
  };
  const code = `if (process.env.FROM_OTHER) require("./other.js"); const big = require("./big.js");
    ${titled("JSON.stringify([big.default, big.trace()])")}`;
  const site = await startSite({ "a.zip": codeBundle("a", "1.0", code, { files }) });
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const fromOther of ["", "", "1", "1", ""]) {
    vi.stubEnv("FROM_OTHER", fromOther);
    await site.start();
    expect(site.titles()).toEqual([JSON.stringify([1, [1, `2:${line.indexOf("new") + 1}`]])]);
  }
});
