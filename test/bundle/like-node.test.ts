import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { menu, startSite, temporaryFolder, writeFiles } from "../support/site.js";

const CATCH = "const caught = (e) => [e.constructor.name, e.code];";

/** Each is a package whose main.mjs exports a result. */
const CASES = {
  "an ES module sees nothing of CommonJS": {
    "main.mjs":
      "export default [typeof exports, typeof module, typeof require, typeof __dirname, typeof arguments, typeof this];",
  },
  "a barrel in a cycle loses no export": {
    "main.mjs": 'import * as all from "./barrel.mjs"; export default [Object.keys(all), all.a];',
    "barrel.mjs": 'export * from "./a.mjs"; export * from "./b.mjs";',
    "a.mjs": 'import { b } from "./barrel.mjs"; export const a = b();',
    "b.mjs": 'import { sep } from "node:path"; import { c } from "./c.mjs"; export function b() { return sep + c(); }',
    "c.mjs": 'export function c() { return "c"; }',
  },
  "re-exported, destructured and member-read variables are live": {
    "main.mjs": `import { n, x, up } from "./again.mjs"; import * as ns from "./again.mjs";
      const before = [n, x, ns.n]; up(); export default [before, n, { x }, ns.n];`,
    "again.mjs": 'import { n } from "./n.mjs"; export { n }; export * from "./n.mjs";',
    "n.mjs": "export let n = 0; export let { x } = { x: 0 }; export function up() { n++; ({ x } = { x: 5 }); }",
  },
  "an export is live however it is assigned": {
    "main.mjs": `import { a, b, c, d, e, f, g, steps } from "./n.mjs"; import * as ns from "./n.mjs";
      const read = () => [a, b, c, d, e, f?.name, g, ns.a, ns.b];
      export default [read(), ...steps.map((step) => [step(), read()])];`,
    "n.mjs": `export let a = 1, b, c = 0, d = 0, e = 0, f, g = 0; [a] = [2]; a++; const early = () => g = 1; early(); g++;
      export const steps = [() => a += 2, () => b ??= a = 7, () => b ||= 9, () => c++, () => { for (d of [4, 5]); },
        () => { return(e) = 6 }, () => { f = () => {} }, () => { let a; a = 0; }, () => new class { x = g = 8 }];`,
  },
  "an export that changes cannot be read in a cycle before it is initialized": {
    "main.mjs":
      'import { seen, read } from "./b.mjs"; export let n = 1; (() => n = 2)(); export default [seen, read()];',
    "b.mjs": `import { n } from "./main.mjs"; ${CATCH} export const read = () => n;
      export let seen; try { read(); } catch (e) { seen = caught(e); }`,
  },
  "an error about a live import has the import's own name": {
    "main.mjs": `import { z, o } from "./n.mjs"; const named = (f) => { try { f(); } catch (e) { return e.message.match(/^[\\w$]+/)[0]; } };
      export default [named(() => z()), named(() => o.none()), named(() => new z())];`,
    "n.mjs": "export let z = 1, o = {}; export const change = () => { z = o = 2; };",
  },
  "no error or stack shows a name that linking added": {
    "main.mjs": `import { inSet, inTake } from "./n.mjs"; import * as ns from "./n.mjs"; import * as called from "./n.mjs";
      import listed from "./listed.mjs"; import assigning from "./assigning.mjs"; import evaluating from "./evaluating.mjs";
      const told = (f) => { try { f(); } catch (e) { return e.message.replace(/^((ImportCall|import)\\(.*?\\)|\\(intermediate value\\))/, ""); } };
      ns.z; called.z; const key = "z";
      export default [inSet, inTake, () => ns[key](), () => called(), () => import.meta.none(), () => import("./n.mjs").none(),
        () => arguments, ...assigning, ...evaluating].map(told).concat((0, listed.a.b[0])());`,
    "n.mjs": `export let z = 1, o = {}, u; export const change = () => { o = {}; };
      export const inSet = () => (z = 2)(), inTake = () => { const { a } = u = undefined; };`,
    "listed.mjs":
      'export default { a: { b: [function () { return new Error().stack.split("\\n")[1].split(" (")[0]; }] } };',
    "assigning.mjs":
      'import { o } from "./n.mjs"; export default [() => { o = 1; }, () => { o ??= 1; }, () => o.none()];',
    "evaluating.mjs":
      'import { o } from "./n.mjs"; eval(""); export default [() => o.none(), () => [...o], () => new o()];',
  },
  "a live import beside eval is called with no this, also at the start of a line": {
    "main.mjs": `import { f } from "./f.mjs"; eval(""); const seen = []
      f(seen)
      if (seen) f?.(seen); else f(seen)
      export default [seen, f\`\`, (f)(), { f }.f()];`,
    "f.mjs": `export let f = function (seen) { seen?.raw || seen?.push(typeof this); return typeof this; };
      export const drop = () => { f = null; };`,
  },
  "an import may stand below its use, and an export above its variable": {
    "main.mjs": 'export { a as default }; const a = [sep]\nimport { sep } from "node:path"\n(a).push(1)',
  },
  "a live import is shadowed, constructed, called with no this and never assigned": {
    "main.mjs": `import { A, f } from "./a.mjs"; ${CATCH} let failed; try { f = 1; } catch (e) { failed = caught(e); }
      function hoists() { { var f = 2; } return f; }
      export default [new A().a, new A.B().b, f(), f\`\`, ((f) => f)(1), hoists(), { f: 3 }.f, failed, eval("typeof A")];`,
    "a.mjs": `export let A = class { a = 1; static B = class { b = 2; }; }; export let f = function () { return typeof this; };
      export const swap = () => { [A, f] = [f, A]; };`,
  },
  "names that end in $ and text that looks like code are left alone": {
    "main.mjs": `import { n } from "./n.mjs"; const n_$ = 1, link0$ = 2, i$ = 3;
      export default [n, n_$, link0$, i$, "import(x) import.meta", (await import("./n.mjs")).n];`,
    "n.mjs": "export let n = 0; export const up = () => n++;",
  },
  "a namespace is read-only, sorted, and prints its values": {
    "main.mjs": `import * as ns from "./n.mjs"; import { inspect } from "node:util";
      export default [Object.keys(ns), Object.getOwnPropertyDescriptor(ns, "b"), Reflect.set(ns, "b", 1), /b: 2/.test(inspect(ns)), ns.default.name];`,
    "n.mjs": "export const b = 2, a = 1; export default () => {};",
  },
  "a namespace is one object, however it is reached and whatever else names its members": {
    "main.mjs": `import * as ns from "./n.mjs"; import { inner } from "./again.mjs"; ${CATCH} inner.up();
      let failed; try { inner.n = 5; } catch (e) { failed = caught(e); }
      export default [ns.n, inner.n, inner.none, failed, ns === (await import("./n.mjs")), { ns }, typeof ns, "up" in ns, ns.self() === ns];`,
    "again.mjs": 'export * as inner from "./n.mjs";',
    "n.mjs": "export let n = 0; export const up = () => n++; export function self() { return this; }",
  },
  "top-level await keeps the language's order, also behind import()": {
    "main.mjs":
      'import { log } from "./log.mjs"; import "./slow.mjs"; import "./quick.mjs"; await import("./late.mjs"); export default log;',
    "log.mjs": "export const log = [];",
    "slow.mjs": 'import { log } from "./log.mjs"; log.push(1); await new Promise((r) => setTimeout(r)); log.push(3);',
    "quick.mjs": 'import { log } from "./log.mjs"; log.push(2);',
    "late.mjs": 'import { log } from "./log.mjs"; for await (const n of [4]) log.push(n);',
  },
  "import() and require reject with the errors that Node gives": {
    "main.mjs": `import { createRequire } from "node:module"; const require = createRequire(import.meta.url); ${CATCH}
      const names = ["./throws.mjs", "./absent.mjs", "absent", "./broken.mjs", "./misses.mjs", "hidden/secret.js", "#none"];
      const required = [...names, "./awaits.mjs"].map((name) => { try { require(name); } catch (e) { return name === "./misses.mjs" || caught(e); } });
      export default [required.slice(0, 4), required.slice(5), await Promise.all(names.map((name) => import(name + (name[0] === "." ? "?2" : "")).catch(caught)))];`,
    "package.json": '{ "imports": {} }',
    "throws.mjs": 'throw Object.assign(new RangeError("no"), { code: "MINE" });',
    "broken.mjs": "export const = 1;",
    "misses.mjs": 'import { none } from "node:path"; import { nor } from "./awaits.mjs";',
    "awaits.mjs": "await 1;",
    "node_modules/hidden/package.json": '{ "exports": "./index.js" }',
    "node_modules/hidden/secret.js": "",
  },
  "CommonJS is imported by the names that Node finds in it, with itself as the default": {
    "main.mjs": `import whole, { a, up } from "./old.cjs"; import * as ns from "./again.cjs"; up();
      export default [Object.keys(whole), a, whole.a, Object.keys(ns), ns.hidden];`,
    "old.cjs":
      'exports.__esModule = true; exports.default = 1; exports.a = 1; exports.up = () => exports.a++; exports["hid" + "den"] = 1;',
    "again.cjs": 'module.exports = require("./old.cjs");',
  },
  "an ES module can be required": {
    "main.mjs": 'export { default } from "./old.cjs";',
    "old.cjs":
      'module.exports = [{ ...require("./a.mjs") }, require("./b.mjs"), require("./a.mjs") === require("./a.mjs")];',
    "a.mjs": "export default 1;",
    "b.mjs": 'const b = 2; export { b as "module.exports" };',
  },
  "import() takes a URL, a query, and what lies outside": {
    "main.mjs": `const [a, b, c] = await Promise.all([import("./a%20b.mjs"), import(new URL("a b.mjs", import.meta.url)), import("./a b.mjs?v=2")]);
      export default [a === b, a === c, c.url.split("/").pop(), (await import("data:text/javascript,export default 1")).default,
        import.meta.resolve("./none.js").endsWith("/none.js"), import.meta.resolve("fs"), typeof (await import(process.env.OUTSIDE)).default];`,
    "a b.mjs": "export const { url } = import.meta;",
  },
  "require has its cache, paths, parent and children": {
    "main.mjs": 'export { default } from "./old.cjs";',
    "old.cjs": `const path = require("path"); const first = require("./n"); delete require.cache[require.resolve("./n")];
      const from = require.resolve("deep", { paths: [path.join(__dirname, "lib")] }); module.paths.push(path.join(__dirname, "extra"));
      module.exports = [first === require("./n"), first.parent, path.relative(__dirname, from), require("added"), require("./lib/"), require("./lib"),
        module.loaded, module.children.length, path.relative(__dirname, module.paths[0]), require.main === module, this === exports];`,
    "n.js": "exports.parent = require('path').basename(module.parent.filename); return;",
    "lib.js": 'module.exports = "file";',
    "lib/index.js": 'module.exports = "folder";',
    "lib/node_modules/deep/index.js": "",
    "extra/added.js": "module.exports = 7;",
  },
  "the call stack names files that are on disk": {
    "main.mjs": `import { existsSync } from "node:fs"; import caller from "./caller.cjs"; export default existsSync(caller());`,
    "caller.cjs": `module.exports = () => { const { prepareStackTrace } = Error; Error.prepareStackTrace = (_, frames) => frames;
      const [frame] = new Error().stack; Error.prepareStackTrace = prepareStackTrace; return frame.getFileName(); };`,
  },
  "exports are chosen by condition and pattern": {
    "main.mjs":
      'import a from "dual"; import b from "dual/x/y.js"; import c from "./c.cjs"; import d from "#d"; export default [a, b, c, d];',
    "package.json": '{ "imports": { "#d": { "browser": "./none.js", "node": "dual/x/y.js" } } }',
    "c.cjs": 'module.exports = require("dual");',
    "node_modules/dual/package.json":
      '{ "exports": { ".": { "import": "./i.mjs", "require": "./r.js" }, "./*": null, "./x/*.js": "./lib/*.js" } }',
    "node_modules/dual/i.mjs": 'export default "import";',
    "node_modules/dual/r.js": 'module.exports = "require";',
    "node_modules/dual/lib/y.js": 'module.exports = "pattern";',
  },
};

test.each(Object.entries(CASES))("as in Node, %s", async (_, files) => {
  const folder = writeFiles(temporaryFolder(), { ...files, "outside.mjs": "export default () => {};" });
  process.env.OUTSIDE = join(folder, "outside.mjs");
  writeFiles(folder, { "run.mjs": 'import result from "./main.mjs"; console.log(JSON.stringify(result));' });
  const native = execFileSync(process.execPath, ["--no-warnings", "run.mjs"], { cwd: folder });

  const inPackage = Object.fromEntries(Object.entries(files).map(([path, text]) => [`node_modules/p/${path}`, text]));
  const code = `import result from "./node_modules/p/main.mjs"; ${titled("JSON.stringify(result)")}`;
  const site = await startSite({ "a.zip": codeBundle("a", "1.0", code, { files: inPackage }) });
  for (const _ of ["compiled", "from the cache"]) {
    expect([site.titles(menu), site.problems()]).toEqual([[String(native).trim()], []]);
    await site.start();
  }
});
