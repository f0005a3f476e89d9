import { join } from "node:path";
import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { codeBundle, codeFiles, MANIFEST, manifest, titled, zip } from "../support/bundles.js";
import { definition, JobSite } from "../support/jobs.js";
import { mortise } from "../support/processes.js";
import { Site, startSite, temporaryFolder, writeFiles } from "../support/site.js";

const ENTRY = `import result from "./main"; ${titled("JSON.stringify(result)")}`;
const tsconfig = (compilerOptions, more = {}) => ({ "tsconfig.json": JSON.stringify({ compilerOptions, ...more }) });
const start = (files) => startSite({ "a.zip": codeBundle("a", "1.0", ENTRY, { files }) });
const resultOf = (site) => {
  const [title] = site.titles();
  expect(site.problems()).toEqual([]);
  return JSON.parse(title);
};

const FIELDS = { "main.ts": "class A { a?: number; declare b: number; c = 1 } export default Object.keys(new A());" };
const runtime = (name) => ({
  [`node_modules/${name}/jsx-runtime.js`]: `exports.jsx = (tag, props) => ["${name}", tag, props];`,
});

describe("TypeScript", () => {
  test.each([
    [
      "standard decorators and accessor",
      {
        "main.ts": `const seen: string[] = [];
      const note = (_: unknown, { kind }: DecoratorContext) => void seen.push(kind);
      @note class A { @note m() {} @note accessor x = 1; static self = A }
      export default [seen, new A().x, A.name];`,
      },
      [["method", "accessor", "class"], 1, "A"],
    ],
    [
      "experimental decorators",
      {
        ...tsconfig({ experimentalDecorators: true }),
        "main.ts": `const seen: unknown[] = [];
      const note = (_: unknown, key: string, at: unknown) => void seen.push([key, typeof at]);
      class A { @note m(@note p: string) {} } export default seen;`,
      },
      [
        ["m", "number"],
        ["m", "object"],
      ],
    ],
    [
      "namespaces that hold values",
      {
        "main.ts": `namespace N { export let a = 1; export const up = () => a++; }
      namespace N { export const b = a + 1; } N.up(); export default [N.a, N.b];`,
      },
      [2, 2],
    ],
    [
      "using",
      {
        "main.ts": `const log: string[] = [];
      { using r = { [Symbol.dispose]: () => log.push("closed") }; log.push("used"); } export default log;`,
      },
      ["used", "closed"],
    ],
    [
      "export = and import = require",
      {
        "main.ts": 'import f = require("./f"); export default f();',
        "f.ts": 'import { sep } from "node:path/posix"; export = () => sep;',
      },
      "/",
    ],
    [
      "a const enum of another file",
      {
        "main.ts": 'import { E, T } from "./e.js"; export default E.B as T;',
        "e.ts": "export const enum E { A = 2, B = A * 2 } export type T = number;",
      },
      4,
    ],
    [
      "the names of classes and functions that shadow others",
      {
        "main.ts": `class A {} const f = 1;
      export default (() => { class A {} const f = () => {}; return [A.name, f.name]; })();`,
      },
      ["A", "f"],
    ],
    ["a file of types only", { "main.ts": 'import "./t"; export default 1;', "t.ts": "export type T = 1;" }, 1],
    ["a field with no value, whatever the target", { ...FIELDS, ...tsconfig({ target: "ES2017" }) }, ["a", "c"]],
    ["useDefineForClassFields: false", { ...FIELDS, ...tsconfig({ useDefineForClassFields: false }) }, ["c"]],
    [
      "verbatimModuleSyntax",
      {
        ...tsconfig({ verbatimModuleSyntax: true }),
        "log.ts": "export default [];",
        "t.ts": 'import log from "./log"; log.push("ran"); export type T = 1;',
        "main.ts": 'import { type T } from "./t"; export { default } from "./log";',
      },
      ["ran"],
    ],
    [
      "TSX with no tsconfig",
      { ...runtime("react"), "main.tsx": "export default <b id={1 as number} />;" },
      ["react", "b", { id: 1 }],
    ],
    [
      "JSX with an import source",
      {
        ...runtime("own"),
        ...tsconfig({ jsx: "preserve", jsxImportSource: "own" }),
        "main.jsx": "export default <b />;",
      },
      ["own", "b", {}],
    ],
    [
      "TSX with a factory",
      {
        ...tsconfig({ jsx: "react", jsxFactory: "h" }),
        "main.tsx": "const h = (tag: string) => tag; export default <b />;",
      },
      "b",
    ],
    [
      "paths from an extended file with comments, after packages",
      {
        ...tsconfig({}, { extends: "./config/base" }),
        "config/base.json":
          '\uFEFF// ours\n{ "compilerOptions": { "paths": { "@/*": ["../none/*", "../lib/*"], "p": ["../lib/x"], }, } }',
        "lib/x.ts": "export default 1;",
        "node_modules/p/index.js": "module.exports = 2;",
        "main.ts": 'import x from "@/x.js"; import p from "p"; export default [x, p];',
      },
      [1, 2],
    ],
    [
      "baseUrl",
      { ...tsconfig({ baseUrl: "lib" }), "lib/x.ts": "export default 1;", "main.ts": 'export { default } from "x";' },
      1,
    ],
  ])("runs %s", async (_name, files, expected) => {
    expect(resultOf(await start(files))).toEqual(expected);
  });

  test("refuses emitDecoratorMetadata by name, but only in a file with decorators", async () => {
    const options = tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true });
    expect(resultOf(await start({ ...options, "main.ts": "export default 1;" }))).toBe(1);
    const site = await start({ ...options, "main.ts": "const d = () => {};\n@d class A {}\nexport default 1;" });
    site.titles();
    expect(site.problems()).toMatchObject([
      { entry: "main.ts", line: 2, message: expect.stringContaining("emitDecoratorMetadata") },
    ]);
  });

  test("reads no tsconfig outside the bundle, and says so", async () => {
    const outside = writeFiles(temporaryFolder(), tsconfig({ useDefineForClassFields: false }));
    const site = await start({ ...FIELDS, ...tsconfig({}, { extends: join(outside, "tsconfig.json") }) });
    expect(resultOf(site)).toEqual(["a", "c"]);
    expect(site.logger.lines.join()).toMatch(/tsconfig\.json.*is ignored/);
  });

  test.each([
    ["extends what is missing", tsconfig({ useDefineForClassFields: false }, { extends: "@tsconfig/none" }), ["c"]],
    ["extends itself", tsconfig({ useDefineForClassFields: false }, { extends: "./tsconfig.json" }), ["c"]],
    ["has paths that tsc refuses", tsconfig({ useDefineForClassFields: false, paths: { "**": ["./x"] } }), ["c"]],
    ["is cut off", { "tsconfig.json": '{ "compilerOptions": { "useDefineForClassFields": false, "js' }, ["c"]],
    [
      "extends what is cut off",
      { ...tsconfig({}, { extends: "./base.json" }), "base.json": '{ "compilerO' },
      ["a", "c"],
    ],
    [
      "leaves the file to a reference that is missing",
      tsconfig({}, { files: [], references: [{ path: "./app" }] }),
      ["a", "c"],
    ],
    ["is not JSON", { "tsconfig.json": "nonsense" }, ["a", "c"]],
  ])("warns, and uses what it can, if tsconfig.json %s", async (_name, files, expected) => {
    const site = await start({ ...FIELDS, ...files });
    expect(resultOf(site)).toEqual(expected);
    expect(site.logger.lines).toEqual([expect.stringMatching(/tsconfig\.json.*is ignored/)]);
  });

  test("reads a tsconfig.json that PowerShell saved as UTF-16", async () => {
    const text = `\uFEFF${tsconfig({ useDefineForClassFields: false })["tsconfig.json"]}`;
    const site = await start({ ...FIELDS, "tsconfig.json": Buffer.from(text, "utf16le") });
    expect([resultOf(site), site.logger.lines]).toEqual([["c"], []]);
  });

  test.each(["as a folder", "packed"])(
    "gives each file the options of the reference that includes it, %s",
    async (form) => {
      const references = [{ path: "./tsconfig.node.json" }, { path: "./tsconfig.app.json" }, { path: "." }];
      const files = {
        ...tsconfig(undefined, { files: [], references }),
        "tsconfig.base.json": '{ "compilerOptions": { "jsx": "react", "jsxFactory": "h" } }',
        "tsconfig.app.json": `{ "extends": "./tsconfig.base.json", /* Vite's have comments */
        "compilerOptions": { "paths": { "@/*": ["./src/*"] } }, "include": ["src"], }`,
        "tsconfig.node.json": '{ "compilerOptions": { "useDefineForClassFields": false }, "include": ["fields.ts"] }',
        "fields.ts": FIELDS["main.ts"],
        "src/fields.ts": FIELDS["main.ts"],
        "src/view.tsx":
          'import fields from "@/fields"; const h = (tag: string) => tag; export default [<b />, fields];',
        "main.ts": 'import view from "./src/view"; import fields from "./fields"; export default [...view, fields];',
      };
      const site = new Site();
      const folder = writeFiles(
        form === "packed" ? temporaryFolder() : site.path("a"),
        codeFiles("a", "1.0", ENTRY, { files }),
      );
      if (form === "packed") await mortise(folder, "pack", ".", "--out", site.path("a.zip"));
      expect([resultOf(await site.start()), site.logger.lines]).toEqual([["b", ["a", "c"], ["c"]], []]);
    },
  );

  test("runs in a job, where a stack trace names the author's line", async () => {
    const site = await new JobSite({
      "a.zip": zip({
        [MANIFEST]: manifest(definition("A")),
        "index.js": 'export { A } from "./a";',
        "a.ts":
          "type T = 1;\n\nexport class A { accessor at = new Error().stack; run(_: T, response) { response.setDone(this.at); } }",
      }),
    }).startJobs();
    const { id } = await site.submit("A");
    expect(JSON.stringify(await site.jobs.wait(id))).toContain("a.ts:3:32");
  });

  test("is packed with the options that its tsconfig.json takes from outside the folder", async () => {
    const root = writeFiles(
      temporaryFolder(),
      tsconfig({ useDefineForClassFields: false, paths: { "@/*": ["./a/lib/*"] } }),
    );
    const files = {
      ...tsconfig({}, { extends: "../tsconfig.json" }),
      "lib/x.ts": FIELDS["main.ts"],
      "main.ts": 'export { default } from "@/x";',
    };
    writeFiles(join(root, "a"), codeFiles("a", "1.0", ENTRY, { files }));
    const site = new Site();
    expect(await mortise(root, "pack", "a", "--out", site.path("a.zip"))).toMatchObject({ status: 0 });
    expect(resultOf(await site.start())).toEqual(["c"]);
    expect(site.logger.lines).toEqual([]);
  });
});

describe("a stack trace has the author's file, line and column", () => {
  const SOURCE = "interface A {\n  a: 1;\n}\n\nconst made: unknown =      new Error();\nexport default made.stack;";
  const compiled = (sourcemap) =>
    transformSync(SOURCE, { loader: "ts", minify: true, sourcemap, sourcefile: "src/x.ts" });
  const LIVE = 'import { n } from "./n.js";\nexport default [n, { n }, new Error().stack][2];';

  test.each([
    ["in TypeScript", { "main.ts": SOURCE }, "main.ts:5:28"],
    ["after live imports", { "main.js": LIVE, "n.js": "export let n; export const up = () => n++;" }, "main.js:2:27"],
    ["through an inline map", { "main.js": compiled("inline").code }, "src/x.ts:5:28"],
    [
      "through a map beside the file",
      { "main.js": `${compiled(true).code}//# sourceMappingURL=m/a.map\n`, "m/a.map": compiled(true).map },
      "m/src/x.ts:5:28",
    ],
    [
      "if the map is damaged",
      { "main.js": "export default new Error().stack;\n//# sourceMappingURL=a.map", "a.map": "{" },
      "main.js:1:16",
    ],
  ])("%s, also after a restart", async (_name, files, place) => {
    const site = await start(files);
    expect(resultOf(site).split("\n")[1]).toContain(join(site.path("a.zip"), place));
    expect(resultOf(await site.start()).split("\n")[1]).toContain(join(site.path("a.zip"), place));
  });

  test.each([
    ["a throw", 'throw new Error("no");'],
    ["a missing import", 'import "./none";'],
    ["a syntax error", "const = 1;"],
  ])("and so has the problem for %s", async (_name, line) => {
    const site = await start({ "main.ts": `type A = {\n  a: 1;\n};\n\n${line}\nexport default 1;` });
    site.titles();
    expect(site.problems()).toMatchObject([{ entry: "main.ts", line: 5 }]);
  });
});
