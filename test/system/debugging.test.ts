import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { codeFiles, titled } from "../support/bundles.js";
import { consumer } from "../support/consumer.js";
import { ROOT } from "../support/processes.js";

const project = consumer({}, { type: "module" });

const WORK = `import { count, up, unused } from "./count.js";
export function taken(flag) {
  up();
  if (flag) {
    return count + count;
  }
  return count;
}

export function never() {
  const a = count;
  return a;
}
export default () => {
  return 1;
};
`;
const TYPED = `import { count } from "./count.js";
interface Shape {
  a: 1;
}
export function typed(given: number): number {
  return given + count;
}
export function never(): void {
  console.log(count);
}
`;
const FILES = {
  "work.js": WORK,
  "typed.ts": TYPED,
  "count.js": 'export let count = 0;\nexport const up = () => count++;\nexport const unused = "seen";\n',
};
const ENTRY = `import { taken } from "./work.js"; import { typed } from "./typed.js"; ${titled("String(typed(taken(false))) + new Error().stack")}`;
const HOST = `import { createHost, defineExtensionPoint } from "mortise"; import { z } from "zod";
  const menu = defineExtensionPoint({ id: "app.menu", action: z.object({ title: z.string() }) });
  const host = await createHost({ directory: "plugins", points: [menu], watch: false });
  console.log([...host.use(menu)][0].title); await host.close();`;

function write() {
  const under = (folder, files) =>
    Object.fromEntries(Object.entries(files).map(([path, text]) => [`${folder}/${path}`, text]));
  project.write({
    ...under("plugins/a", codeFiles("a", "1.0", ENTRY, { files: FILES })),
    ...under("native", FILES),
    "host.js": HOST,
    "native.js": 'import { taken } from "./native/work.js"; taken(false);',
  });
}

test("the whole install, with its compiler, takes under 40 MB", () => {
  const modules = join(project.folder, "node_modules");
  const sizes = readdirSync(modules, { recursive: true }).map((path) => lstatSync(join(modules, path)));
  const bytes = sizes.reduce((sum, { size, blocks }) => sum + Math.max(size, blocks * 512), 0);
  console.log(`${(bytes / 1e6).toFixed(1)} MB on disk`);
  expect(bytes).toBeLessThan(40e6);
});

test("c8 finds the same lines unrun in a bundle as in the same file run by Node", async () => {
  write();
  const unrun = async (program, path) => {
    await project.node([join(ROOT, "node_modules/c8/bin/c8.js"), "--reporter=json", process.execPath, program]);
    const report = JSON.parse(readFileSync(join(project.folder, "coverage/coverage-final.json"), "utf8"));
    const { s, statementMap } = report[join(project.folder, path)];
    return Object.keys(s).flatMap((id) => (s[id] ? [] : [statementMap[id].start.line]));
  };
  const native = await unrun("native.js", "native/work.js");
  expect(native).toContain(11);
  expect(await unrun("host.js", "plugins/a/work.js")).toEqual(native);
  expect(await unrun("host.js", "plugins/a/typed.ts")).toEqual([9, 10]);
});

test("a debugger stops in the author's files, and sees imported names", async () => {
  write();
  const url = (path) => pathToFileURL(join(project.folder, "plugins/a", path)).href;
  project.write({
    "debug.js": `import { Session } from "node:inspector";
      import { generatedPositionFor, TraceMap } from "@jridgewell/trace-mapping";
      const session = new Session(); session.connect();
      const stops = [];
      session.on("Debugger.scriptParsed", ({ params: { scriptId, sourceMapURL } }) => {
        if (!sourceMapURL?.startsWith("data:")) return;
        const map = new TraceMap(Buffer.from(sourceMapURL.split(",")[1], "base64").toString());
        const { line, column } = generatedPositionFor(map, { source: ${JSON.stringify(url("typed.ts"))}, line: 6, column: 2 });
        if (line) session.post("Debugger.setBreakpoint", { location: { scriptId, lineNumber: line - 1, columnNumber: column } });
      });
      session.on("Debugger.paused", ({ params: { callFrames: [{ callFrameId, functionName }] } }) => {
        const expression = functionName === "taken" ? "[count, unused, typeof up].join()" : "[given, count].join()";
        session.post("Debugger.evaluateOnCallFrame", { callFrameId, expression }, (_, { result }) => stops.push(result.value));
      });
      session.post("Debugger.enable");
      session.post("Debugger.setBreakpointByUrl", { url: ${JSON.stringify(url("work.js"))}, lineNumber: 3 });
      await import("./host.js");
      console.log(JSON.stringify(stops));`,
  });
  const { stdout } = await project.node(["--inspect=127.0.0.1:0", "debug.js"]);
  expect(JSON.parse(stdout.trim().split("\n").at(-1))).toEqual(["1,seen,function", "1,1"]);
  const column = ENTRY.split("\n")[1].indexOf("new Error") + 1;
  expect(stdout).toMatch(new RegExp(`\\(${join(project.folder, "plugins/a")}/[\\w/]+\\.js:2:${column}\\)`));
});
