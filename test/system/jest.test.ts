import { beforeAll, expect, test } from "vitest";
import { codeFiles, titled } from "../support/bundles.js";
import { consumer, filesOf, ownVersion, succeed } from "../support/consumer.js";
import { ECHO, pluginBundle } from "../support/jobs.js";
import { writeFiles } from "../support/site.js";

const { "package.json": fields, ...tests } = filesOf("docs/recipes/jest.md", [
  "package.json",
  "hello.test.js",
  "host.test.cjs",
]);
const QUICKJS = "@jitl/quickjs-ng-wasmfile-release-sync";
const project = consumer(
  { jest: "30.5.2", [QUICKJS]: ownVersion(QUICKJS), kysely: ownVersion("kysely"), libsql: ownVersion("libsql") },
  JSON.parse(fields),
);

const HELLO = 'export default class { getActions({ client }) { return [{ title: "Hello, " + client.user + "!" }]; } }';
const DATED = codeFiles("dated", "1.0", 'export { default } from "./dated.ts";', {
  files: { "dated.ts": titled("new Date(0) as Date"), "tsconfig.json": "{}" },
});
const FAILING = codeFiles("failing", "1.0", titled("null.title"));

const MORE = `
  import { createHost } from "mortise";
  import { jobsOf, withJobs } from "mortise/jobs";
  import { loadBundle } from "mortise/testing";
  import { z } from "zod";

  test.each(["none", "process", "sandbox"])("a bundle's date meets a contract at %s", async (isolation) => {
    const host = await loadBundle(${JSON.stringify(DATED)}, { isolation, points: [{ id: "app.menu", action: z.object({ title: z.date() }) }] });
    expect(host.use("app.menu").toArray()).toStrictEqual([{ title: new Date(0) }]);
    await host.close();
  }, 30_000);

  test("a bundle's error keeps its class, at a point whose schema is from Node's main context", async () => {
    const host = await loadBundle(${JSON.stringify(FAILING)}, { points: [{ id: "app.menu", action: structuredClone({}) }] });
    host.use("app.menu").toArray();
    expect(host.faults[0].error).toBeInstanceOf(TypeError);
    await host.close();
  });

  test("a job runs, and a setting is kept", async () => {
    const host = await createHost(withJobs({ directory: "plugins" }));
    const { id } = await jobsOf(host).submit({ pluginId: "Echo", owner: "ada", parameters: { to: 5 } });
    expect((await jobsOf(host).wait(id)).result).toEqual({ to: 5 });
    await host.disable("tools");
    await host.close();
    const again = await createHost({ directory: "plugins" });
    expect(again.bundles()[0].state).toBe("disabled");
    await again.close();
  }, 30_000);`;

beforeAll(() => {
  writeFiles(`${project.folder}/hello`, codeFiles("hello", "1.0", HELLO));
  const tools = pluginBundle({ Echo: `static parameters = z.object({ to: z.int() }); ${ECHO}` });
  project.write({ ...tests, "more.test.js": MORE, "plugins/tools.zip": tools });
});

async function jest(...files) {
  const args = ["test", "--", "--runInBand", "--cacheDirectory=cache", ...files];
  return (await succeed(project.folder, "npm", args)).stderr;
}

test("the recipe's tests pass", async () => {
  expect(await jest(...Object.keys(tests))).toMatch(/Tests: +2 passed, 2 total/);
}, 120_000);

test("bundles share the test's globals, and hosts and jobs work", async () => {
  expect(await jest("more.test.js")).toMatch(/Tests: +5 passed, 5 total/);
}, 120_000);
