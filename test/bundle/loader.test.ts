import * as mortise from "mortise";
import { describe, expect, test } from "vitest";
import * as zod from "zod";
import { codeBundle, extension, MANIFEST, manifest, titled, working, zip } from "../support/bundles.js";
import { menu, startSite } from "../support/site.js";

const CLASS = 'class Hello { getActions() { return [{ title: "hello" }]; } }';

async function load(name, files, options = {}) {
  const site = await startSite({ "a.zip": zip({ [MANIFEST]: manifest(extension("e", name)), ...files }) }, options);
  const [action] = site.host.use(menu);
  return { action, problem: site.problems()[0], site };
}

/** The value of an expression in a module that begins with `head`. */
async function evaluate(head, expression, files = {}, options = {}) {
  const code = `${head}\nexport default class { getActions() { return [{ title: "", value: ${expression} }]; } }`;
  const { action, site } = await load("./main.js", { "main.js": code, ...files }, options);
  expect(site.faults).toEqual([]);
  return action.value;
}

test("start-up runs no bundle code before first use, nor does a restart", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0"), "b.zip": working("b", "1.0", { point: "app.login" }) });
  for (const _ of ["start", "restart"]) {
    expect([site.states(), site.trace]).toEqual([["a.zip 1.0 active", "b.zip 1.0 active"], []]);
    expect([site.titles(), site.trace]).toEqual([["a 1.0"], ["load a 1.0"]]);
    await site.start();
  }
});

describe("a class name", () => {
  test.each([
    ["./lib/a.js", "lib/a.js", `export default ${CLASS}`],
    ["lib/a.mjs#Hello", "lib/a.mjs", `export ${CLASS}`],
    ["./a.cjs", "a.cjs", `module.exports = ${CLASS}`],
    ["./a.js#Hello", "a.js", `exports.Hello = ${CLASS}`],
    [".\\lib\\a.js", "lib/a.js", `#!/usr/bin/env node\nexport default ${CLASS}`],
    [
      "./a.js",
      "a.ts",
      `import type { X } from "absent"; enum E { A } export default ${CLASS.replace("()", "(_: E): X[]")}`,
    ],
    ["com.acme.Hello", "com/acme/Hello.js", `export default ${CLASS}`],
    ["com.acme.Hello", "com/acme/Hello.js", `export ${CLASS}`],
    ["./a.js", "a.js", `export default ${CLASS.replace("Hello", "")}\n[1].map(String);`],
    ["./a.js", "a.js", Buffer.from(`\uFEFFexport default ${CLASS}\r\n`, "utf16le")],
  ])("%s finds %s (%#)", async (name, path, code) => {
    expect((await load(name, { [path]: code })).action).toEqual({ title: "hello" });
  });

  test.each([
    ["FixedActionFactroy", {}, "CLASS_NOT_FOUND", 'Did you mean "FixedActionFactory"'],
    ["./helo.js", { "hello.js": "" }, "CLASS_NOT_FOUND", 'Did you mean "hello.js"'],
    ["./a.js#Helo", { "a.js": `export ${CLASS}` }, "CLASS_NOT_FOUND", 'Did you mean "Hello"'],
    ["./a.js", { "a.js": `export ${CLASS}` }, "CLASS_NOT_FOUND", "It exports Hello"],
    ["com.acme.Hello", { "com/acme/Hello.class": "" }, "CLASS_NOT_FOUND", "Java classes do not run"],
    ["./a.js", { "a.js": "export default () => []" }, "INVALID_FACTORY", "not a class"],
    ["./a.js", { "a.js": "export default class { getAction() {} }" }, "INVALID_FACTORY", 'Rename "getAction"'],
  ])("%s is refused at its line (%#)", async (name, files, code, mend) => {
    expect((await load(name, files)).problem).toMatchObject({
      code,
      entry: MANIFEST,
      line: 3,
      message: expect.stringContaining(mend),
    });
  });
});

describe("a module", () => {
  test("gets the host's mortise and zod, whatever copies the bundle ships", async () => {
    const own = { "node_modules/mortise/index.js": "throw 1", "node_modules/zod/index.js": "throw 1" };
    const [api, z, registry] = await evaluate(
      'import * as api from "mortise"; import { z } from "zod"; import { Registry } from "mortise/registry";',
      "[api, z, Registry]",
      own,
    );
    expect({ ...api, default: undefined }).toEqual({ ...mortise });
    expect([z === zod.z, registry === mortise.Registry]).toEqual([true, true]);
  });

  test("gets node: modules and shared ones, by default and by name", async () => {
    const shared = {
      database: { query: 1 },
      esm: await import("data:text/javascript,export default 2; export const named = 3"),
    };
    const head =
      'import path, { sep } from "node:path"; import db, { query } from "database"; import two, { named } from "esm";';
    expect(
      await evaluate(
        head,
        "[path.sep === sep, db.query, query, two, named]",
        { "node_modules/database.js": "throw 1" },
        { shared },
      ),
    ).toEqual([true, 1, 1, 2, 3]);
  });

  test("finds packages in its own node_modules as Node would", async () => {
    const files = {
      "package.json": '{ "imports": { "#own": "./own.json" } }',
      "own.json": '"own"',
      "node_modules/@scope/esm/package.json": '{ "exports": { "./sub": { "import": "./dist/sub.js" } } }',
      "node_modules/@scope/esm/dist/sub.js": 'export { default } from "old";',
      "node_modules/@scope/esm/node_modules/old/index.js": 'module.exports = "nested";',
      "node_modules/old/package.json": '{ "main": "lib" }',
      "node_modules/old/lib/index.js": 'module.exports = "top " + require("@scope/esm/sub").default;',
    };
    const head =
      'import sub from "@scope/esm/sub"; import old from "old"; import own from "#own" with { type: "json" };';
    expect(await evaluate(head, "[sub, old, own]", files)).toEqual(["nested", "top nested", "own"]);
  });

  test("reads its own files through import.meta.url and __dirname", async () => {
    const files = {
      "data.txt": "data",
      "lib/old.js": 'module.exports = require("fs").readFileSync(__dirname + "/../data.txt", "utf8");',
    };
    const head = 'import { readFileSync } from "node:fs"; import old from "./lib/old.js";';
    expect(await evaluate(head, '[readFileSync(new URL("data.txt", import.meta.url), "utf8"), old]', files)).toEqual([
      "data",
      "data",
    ]);
  });

  test("may declare its own require and __dirname, and its strings are left alone", async () => {
    const head = `import { createRequire } from "node:module"; const require = createRequire(import.meta.url);
      import { dirname } from "node:path"; const __dirname = dirname(import.meta.filename); const exports = { require };`;
    const value = await evaluate(
      head,
      '[exports.require("probe").trace, typeof __dirname, "import.meta require(exports) export default class {"]',
    );
    expect(value).toEqual([[], "string", "import.meta require(exports) export default class {"]);
  });

  test("has live bindings, cycles and import()", async () => {
    const files = {
      "a.js": 'import { b } from "./b.js"; export let count = 0; export function a() { count++; return b; }',
      "b.js": 'import { a } from "./a.js"; export const b = typeof a;',
      "c.cjs": 'module.exports = () => import("./b.js");',
    };
    const [b, count, later] = await evaluate(
      'import { a, count } from "./a.js"; import c from "./c.cjs";',
      "[a(), count, c()]",
      files,
    );
    expect([b, count, (await later).b]).toEqual(["function", 1, "function"]);
  });

  test("cannot import what only the host's folder has", async () => {
    const { problem } = await load("./a.js", { "a.js": '\nimport "semver";' });
    expect(problem).toMatchObject({
      code: "MODULE_NOT_FOUND",
      entry: "a.js",
      line: 2,
      message: expect.stringContaining("node_modules"),
    });
  });

  test.each([
    ["SYNTAX_ERROR", "b.js", "export const a = 1;\nconst = 2;"],
    ["SYNTAX_ERROR", "b.cjs", "let a;\nlet a;"],
    ["SYNTAX_ERROR", "b.ts", "let a: number;\nlet b: = 1;"],
    ["SYNTAX_ERROR", "b.json", '{\n"a" 1}'],
    ["LOAD_FAILED", "b.js", 'await 1;\nthrow new Error("no");'],
    ["LOAD_FAILED", "b.ts", 'interface A {}\nthrow new Error("no");'],
    ["MODULE_NOT_FOUND", "b.js", '\nimport "./absent.js";'],
    ["MODULE_NOT_FOUND", "b.js", '\nimport { getBundel } from "mortise";\nexport const later = () => getBundel();'],
    [
      "MODULE_NOT_FOUND",
      "b.js",
      'export const hello = 1;\nimport { helo } from "./b.js";\nexport const later = () => helo;',
    ],
  ])("gives %s with the file and line of %s (%#)", async (code, entry, source) => {
    const { problem, site } = await load("./a.js", { "a.js": `import "./${entry}";`, [entry]: source });
    expect(problem).toMatchObject({ code, file: site.path("a.zip"), entry, line: 2 });
  });

  test.each([
    [
      '// It\'s here.\nconst a = "open;\nconst b = `"`;\nexport default "b";',
      "a.js:2: Syntax error: Unterminated string",
    ],
    ["class A {}", 'Write "export default"'],
  ])("gives the mend for %j", async (source, mend) => {
    expect((await load("./a.js", { "a.js": source })).problem.message).toContain(mend);
  });

  test("names the bundle's file and line in a stack trace", async () => {
    const code =
      'import type { A } from "a";\ninterface B {\n  c: A;\n}\nexport default class {\n  getActions(): B { throw new Error(); }\n}';
    const { site } = await load("./lib/a.ts", { "lib/a.ts": code });
    expect(site.faults[0].error.stack).toContain(`${site.path("a.zip")}/lib/a.ts:6:`);
  });
});

test("a bundle's code and files come from the version that was staged, whatever is in the folder now", async () => {
  const site = await startSite({ "a.zip": codeBundle("a", "1.0", titled('"staged"')) });
  site.write({ "a.zip": codeBundle("a", "2.0", titled('"not scanned yet"')) });
  expect(site.titles()).toEqual(["staged"]);
});

test("sloppy CommonJS that only mentions import( still loads", async () => {
  const files = { "old.cjs": 'with ({ a: "import(x)" }) { module.exports = a; }' };
  expect(await evaluate('import old from "./old.cjs";', "old", files)).toBe("import(x)");
});

test("JSON in a legacy code page is refused with its line, not misread", async () => {
  const { problem } = await load("./main.js", {
    "main.js": `import "./names.json"; export default ${CLASS}`,
    "names.json": Buffer.from('[\n"\xcf\xf0\xe8"]', "latin1"),
  });
  expect(problem).toMatchObject({ code: "INVALID_ENCODING", entry: "names.json", line: 2 });
});
