import { join } from "node:path";
import { build } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { consumer, USER_ENV } from "../support/consumer.js";
import { run } from "../support/processes.js";

const project = consumer();

const HOST = `
  import { createHost } from "mortise";
  createHost({ directory: "plugins", watch: false, points: [{ id: "app.menu", action: {} }] }).then((host) => {
    console.log(host.use("app.menu").toArray()[0].title);
    return host.close();
  });`;

beforeAll(() => project.write({ "plugins/hello.zip": codeBundle("hello", "1.0", titled('"Hello"')) }));

async function runBundled(contents, format, options = {}) {
  // As deep as Mortise's own modules, so that their relative paths lead to the application's package.json.
  const outfile = join(project.folder, `out/server/host.${format === "esm" ? "mjs" : "cjs"}`);
  const stdin = { contents, resolveDir: project.folder };
  await build({ stdin, outfile, format, bundle: true, platform: "node", logLevel: "silent", ...options });
  return run(process.execPath, [outfile], { cwd: project.folder, env: USER_ENV });
}

test("the installed command knows its version", async () => {
  expect((await project.node(["node_modules/.bin/mortise", "--version"])).stdout).toMatch(/^\d+\.\d+\.\d+/);
});

test.each(["esm", "cjs"])("a host that esbuild bundles as %s runs, with Mortise external", async (format) => {
  expect(await runBundled(HOST, format, { external: ["mortise"] })).toMatchObject({ status: 0, stdout: "Hello\n" });
});

test.each([
  ["esm", "mortise/web"],
  ["esm", "mortise/admin"],
  ["cjs", "mortise"],
  ["cjs", "mortise/admin"],
  ["cjs", "mortise/jobs"],
])("a host that has Mortise in its %s bundle, %s first, is told to mark it external", async (format, first) => {
  const external = ["kysely", "libsql", "pg", "bullmq"];
  const { status, stderr } = await runBundled(`import "${first}"; ${HOST}`, format, { external });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/MortiseError: .*--external:mortise/)]);
});

test.each(["esm", "cjs"])("the registry and the admin client can be bundled as %s", async (format) => {
  const program = `
    import { createAdminClient } from "mortise/admin/client";
    import { Registry } from "mortise/registry";
    const registry = new Registry();
    registry.update({ addPoints: [{ id: "p", action: {} }] });
    console.log(registry.use("p").toArray(), typeof createAdminClient);`;
  expect(await runBundled(program, format)).toMatchObject({ status: 0, stdout: "[] function\n" });
});
