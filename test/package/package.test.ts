import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { ERROR_CODES } from "../../src/errors/codes.js";
import { working } from "../support/bundles.js";
import { PACKAGE_URL, ROOT, run } from "../support/processes.js";
import { Site, temporaryFolder, writeFiles } from "../support/site.js";

test("mortise/registry bundles for a browser, and runs with nothing of Node", async () => {
  const contents = `import { Registry } from "mortise/registry";
    const registry = new Registry();
    registry.registerExtensionPoint({ id: "p", action: { type: "number" } });
    registry.registerExtension({ id: "e", extends: "p", actionFactory: { getActions: () => [1, 2] } });
    globalThis.result = registry.use("p").toArray().join();`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: "browser",
    write: false,
  });
  const page = {};
  runInNewContext(outputFiles[0].text, page);
  expect(page.result).toBe("1,2");
});

test("a process whose host was watching exits once the host is closed", async () => {
  const site = new Site({ "a.zip": working("a", "1.0") });
  const code = `import { createHost } from "${PACKAGE_URL}";
    const host = await createHost({ directory: "plugins", points: [{ id: "app.menu", action: {} }], shared: { probe: { trace: [] } } });
    console.log((await host.useAsync("app.menu").toArray())[0].title);
    await new Promise((resolve) => setTimeout(resolve, 300));
    await host.close();`;
  expect(await run(process.execPath, ["--input-type=module", "-e", code], { cwd: site.root, timeout: 30_000 })).toEqual(
    { status: 0, stdout: "a 1.0\n", stderr: "" },
  );
});

test("the import check catches an upward import, and Node in the registry", async () => {
  const source = writeFiles(temporaryFolder(), {
    "registry/a.ts": 'import { x } from "node:fs";\nimport type {\n  B,\n} from "../manager/b.js";\n',
    "manager/b.ts": 'export * from "../registry/a.js";\n',
  });
  const { status, stdout } = await run(process.execPath, [join(ROOT, "scripts/check-imports.js"), source]);
  expect([status, stdout.trim().split("\n")]).toEqual([
    1,
    [expect.stringContaining("node:fs"), expect.stringContaining("above registry")],
  ]);
});

test("every error code is used and documented", () => {
  const sources = readdirSync(join(ROOT, "src"), { recursive: true }).filter(
    (file) => file.endsWith(".ts") && !file.endsWith("codes.ts"),
  );
  const source = sources.map((file) => readFileSync(join(ROOT, "src", file), "utf8")).join("");
  const documented = readFileSync(join(ROOT, "docs/errors.md"), "utf8").match(/(?<=^\| `)[A-Z_]+/gm);
  expect(documented.toSorted()).toEqual(ERROR_CODES.toSorted());
  expect(ERROR_CODES.filter((code) => !source.includes(`"${code}"`))).toEqual([]);
});

test('import "mortise" brings in no server, database or queue code', async () => {
  const { metafile, warnings } = await build({
    stdin: { contents: 'import "mortise";', resolveDir: ROOT },
    bundle: true,
    platform: "node",
    format: "esm",
    write: false,
    metafile: true,
  });
  const inputs = Object.keys(metafile.inputs);
  expect(warnings).toEqual([]);
  expect(inputs).toContain("dist/host.js");
  expect(
    inputs.filter((path) =>
      /hono|commander|kysely|libsql|bullmq|\/pg\/|dist\/(web|admin|cli|jobs|postgres)\//.test(path),
    ),
  ).toEqual([]);
});

test("the import check catches a cycle of types between folders, and a way round a seam", async () => {
  const source = writeFiles(temporaryFolder(), {
    "manager/update/a.ts": 'import type { B } from "../report/b.js";\n',
    "manager/report/b.ts": 'export type B = import("../c.js").C;\n',
    "manager/c.ts": 'import type { A } from "./update/a.js";\nimport "../runtime/modules/loader.js";\n',
    "cli/d.ts": 'import type { C } from "../manager/c.js";\n',
  });
  const { status, stdout } = await run(process.execPath, [join(ROOT, "scripts/check-imports.js"), source]);
  expect(status).toBe(1);
  expect(stdout).toContain("manager/update/ -> manager/report/ -> manager/c -> manager/update/");
  expect(stdout).toContain("only through a Runtime");
  expect(stdout).toContain("manager/internals.js");
});
