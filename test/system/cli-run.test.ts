import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { MANIFEST, manifest } from "../support/bundles.js";
import { definition, ECHO, pluginBundle, running, TWO_STEPS, WAITS } from "../support/jobs.js";
import { background, lacks, mortise, ROOT, run } from "../support/processes.js";
import { Site, writeFiles } from "../support/site.js";

const COUNT = `import { z } from "zod";
export default class Count {
  static parameters = z.object({ to: z.number().int().default(10).describe("Where to stop") });
  async run(request, response, progress) {
    for (let i = 0; i < request.parameters.to; i++) {
      request.signal.throwIfAborted();
      progress.display((100 * i) / request.parameters.to, \`At \${i}\`);
    }
    response.setDone("Counted", request.parameters);
  }
}`;
const count = { [MANIFEST]: manifest(definition("Count", "./count.js")), "count.js": COUNT };
const COMMAND = `${ROOT}dist/cli/main.js`;

test("run gives the plug-in's message, writes no state, and names what is wrong with a parameter", async () => {
  const { root } = new Site({ count });
  expect(await mortise(root, "run", "Count", "-p", "to=3")).toEqual({
    status: 0,
    stdout: "Counted\n",
    stderr: "  0% At 0\n",
  });
  expect(JSON.parse((await mortise(root, "run", "Count", "--json")).stdout)).toMatchObject({ result: { to: 10 } });
  expect(readdirSync(root)).toEqual(["plugins"]);
  for (const [given, status, message] of [
    [["Count", "-p", "to=many"], 1, /Parameter "to": It is "many", but must be a whole number/],
    [["Count", "-p", "too=3"], 1, /Did you mean "to"/],
    [["count"], 1, /Did you mean "Count"/],
    [["Count", "-p", "to"], 2, /name=value/],
    [[], 2, /name a plug-in/],
  ]) {
    expect(await mortise(root, "run", ...given)).toMatchObject({ status, stderr: expect.stringMatching(message) });
  }
  await mortise(root, "disable", "Count");
  expect((await mortise(root, "run", "Count")).stderr).toContain("PLUGIN_OFF");
});

test("--help shows a plug-in's parameters, and a dialogue's steps as far as the values reach", async () => {
  const { root } = new Site({ count, "tools.zip": pluginBundle({ Draw: TWO_STEPS }) });
  const help = async (...given) => (await mortise(root, "run", ...given, "--help")).stdout;
  expect(await help("Count")).toContain("-p to=<integer>  Where to stop (default: 10)");
  expect(await help("Draw")).toMatch(/shape=<circle\|square>.*More steps may follow/s);
  expect(await help("Draw", "-p", "shape=circle")).toMatch(/Size of the circle:\n {2}-p size=<integer>/);
  expect(await help()).toContain("--time-limit");
  expect((await mortise(root, "run", "Draw", "-p", "shape=circle", "-p", "size=2")).stdout).toBe("circle of 2\n");
});

test("run takes raw paths, lists, a configuration and the config's shared modules, and a failure exits with 1", async () => {
  const { root } = new Site({
    "tools.zip": pluginBundle({
      Join: `static parameters = z.object({ from: z.array(jobs.fileParameter()), to: jobs.pathParameter() });
        static configurationParameters = z.object({ glue: z.string().default("+") });
        ${running(`const { from, to } = request.parameters;
          fs.writeFileSync(to, from.map((file) => fs.readFileSync(file)).join(request.configuration.glue) + require("end").mark);
          response.setDone();`)}`,
      Fails: running('throw new Error("no good");'),
    }),
  });
  writeFiles(root, {
    a: "A",
    b: "B",
    "package.json": '{"type":"module"}',
    "mortise.config.js": 'export default { shared: { end: { mark: "!" } } };',
  });
  for (const [more, expected] of [
    [[], "A+B!"],
    [["-c", "glue=="], "A=B!"],
  ]) {
    await mortise(root, "run", "Join", "-p", "from=a", "-p", `from=${join(root, "b")}`, "-p", "to=out", ...more);
    expect(readFileSync(join(root, "out"), "utf8")).toBe(expected);
  }
  expect(await mortise(root, "run", "Fails")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error JOB_FAILED: no good\n\s+at .*tools\.zip\/index\.js:\d/),
  });
});

test("Ctrl-C aborts a loop that never awaits, with no need to kill it", async () => {
  const child = background([COMMAND, "run", "Count", "-p", "to=1e15"], { cwd: new Site({ count }).root });
  await vi.waitFor(() => expect(child.output).toContain("0% At"), 20_000);
  expect([await child.stop("SIGINT"), child.output]).toEqual([
    1,
    expect.stringMatching(/JOB_ABORTED: The job was aborted\.\n$/),
  ]);
});

test.skipIf(lacks("python3"))("on a terminal the progress is a bar that is redrawn, and then cleared", async () => {
  const { root } = new Site({ "a.zip": pluginBundle({ Waits: WAITS }) });
  const terminal = ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", process.execPath, COMMAND];
  const { stdout } = await run("python3", [...terminal, "run", "Waits", "--time-limit", "4"], { cwd: root });
  expect(stdout.split("\r\x1b[K").slice(1)).toEqual([
    expect.stringMatching(/^\[##-{22}\] {2}10% Waiting/),
    expect.stringMatching(/^error TIMEOUT/),
  ]);
});

test("with no driver installed, a host, run and serve all work, and what needs one says what to install", async () => {
  const { root } = new Site({ "a.zip": pluginBundle({ Echo: ECHO }) });
  const { dependencies, peerDependencies, peerDependenciesMeta } = JSON.parse(
    readFileSync(`${ROOT}package.json`, "utf8"),
  );
  expect(
    Object.keys(peerDependencies).filter((name) => dependencies[name] || !peerDependenciesMeta[name].optional),
  ).toEqual([]);
  for (const part of ["dist", "schema", "package.json"])
    cpSync(ROOT + part, join(root, "node_modules/mortise", part), { recursive: true });
  for (const name of Object.keys(dependencies)) mkdirSync(join(root, "node_modules", name, ".."), { recursive: true });
  for (const name of Object.keys(dependencies))
    symlinkSync(`${ROOT}node_modules/${name}`, join(root, "node_modules", name));
  const command = join(root, "node_modules/mortise/dist/cli/main.js");
  const options = { cwd: root, env: { MORTISE_ADMIN_TOKEN: "t" } };
  const host = (wrapped) => {
    const code = `import { createHost } from "mortise"; import { withJobs } from "mortise/jobs";
      import { withPostgres } from "mortise/postgres"; const o = { directory: "plugins", watch: false };
      try { await createHost(${wrapped}); console.log("started"); } catch (error) { console.log(error.message); }`;
    return run(process.execPath, ["--input-type=module", "-e", code], options).then(({ stdout }) => stdout);
  };
  expect(await host("o")).toBe("started\n");
  expect(await host("withJobs(o)")).toContain("npm install kysely@0.28 libsql@0.5");
  expect(await host('withPostgres(o, "postgres://127.0.0.1/unused")')).toMatch(/npm install kysely@0\.28 pg@8/);
  expect((await run(process.execPath, [command, "run", "Echo"], options)).stdout).toBe("Echoed\n");

  const server = background([command, "serve", "--port", "0"], options);
  const url = await vi.waitFor(() => /http:\S+\/(?=\n)/.exec(server.output)[0], 20_000);
  const ask = async (path) =>
    (await fetch(`${url}admin/api/${path}`, { headers: { authorization: "Bearer t" } })).json();
  expect([await ask("plugins"), await ask("jobs")]).toMatchObject([[{ id: "Echo" }], { code: "DRIVER_MISSING" }]);
  expect(existsSync(join(root, ".mortise/jobs.sqlite"))).toBe(false);
});
