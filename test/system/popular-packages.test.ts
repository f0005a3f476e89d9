import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { extension, MANIFEST, manifest } from "../support/bundles.js";
import { succeed } from "../support/consumer.js";
import { ALL_DEPENDENCIES, INSTALL, POPULAR } from "../support/popular-packages.js";
import { PACKAGE_URL, ROOT } from "../support/processes.js";
import { writeFiles } from "../support/site.js";

const NATIVE = `const results = {};
  for (const name of ${JSON.stringify(POPULAR.map(({ name }) => name))})
    results[name] = await (await import("./bundle/" + name + ".js")).work();
  console.log(JSON.stringify({ results }));`;

const HOSTED = `import { createRequire } from "node:module"; import { createHost } from "${PACKAGE_URL}";
  const points = [{ id: "app.menu", action: { type: "object" } }];
  const host = await createHost({ directory: "plugins", stateDirectory: "state", points, watch: false });
  const results = {};
  for (const { name, work } of host.use("app.menu").toArray()) results[name] = await work().catch((error) => error.stack);
  const loaded = Object.keys(createRequire(import.meta.url).cache);
  const parsers = ["acorn", "cjs-module-lexer"].filter((name) => loaded.some((path) => path.split(/[\\\\/]/).includes(name)));
  console.log(JSON.stringify({ results, parsers, problems: host.bundles().flatMap(({ problems }) => problems).map(({ message }) => message) }));
  await host.close();`;

let folder: string;
let native: Run;
let first: Run;
let restart: Run;

interface Run {
  results: Record<string, unknown>;
  parsers: string[];
  problems: string[];
}

beforeAll(async () => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), "mortise-popular-")));
  writeFiles(folder, { "native.mjs": NATIVE, "hosted.mjs": HOSTED, "plugins/.keep": "" });
  const bundle = writeFiles(join(folder, "bundle"), {
    "package.json": JSON.stringify({ type: "module", dependencies: ALL_DEPENDENCIES }),
    [MANIFEST]: manifest(POPULAR.map(({ name }) => extension(name, `./${name}.js`)).join("\n"), { id: "popular" }),
  });
  for (const { name, code } of POPULAR) {
    const factory = `export default class { getActions() { return [{ name: "${name}", work }]; } }`;
    writeFiles(bundle, { [`${name}.js`]: code + factory });
  }
  await succeed(bundle, "npm", INSTALL);
  const node = async (...args: string[]) => (await succeed(folder, process.execPath, args)).stdout;
  await node(join(ROOT, "dist/cli/main.js"), "pack", "bundle", "--out", "plugins/popular.zip");
  native = JSON.parse(await node("native.mjs"));
  rmSync(bundle, { recursive: true });
  first = JSON.parse(await node("hosted.mjs"));
  restart = JSON.parse(await node("hosted.mjs"));
}, 900_000);

afterAll(() => rmSync(folder, { recursive: true, force: true }));

test.each(POPULAR)(
  "$name gives in a packed bundle what it gives in Node, at a first start and a restart",
  ({ name }) => {
    expect(native.results[name]).toBeDefined();
    expect([first.results[name], restart.results[name]]).toEqual([native.results[name], native.results[name]]);
  },
);

test("none of them causes a problem", () => {
  expect([first.problems, restart.problems]).toEqual([[], []]);
});

test("a restart loads no parser", () => {
  expect([first.parsers, restart.parsers]).toEqual([["acorn", "cjs-module-lexer"], []]);
});
