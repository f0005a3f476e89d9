import { existsSync, mkdirSync, readFileSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { loadBundle } from "mortise/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { codeFiles, needs, titled } from "../support/bundles.js";
import { background, mortise, ROOT, run } from "../support/processes.js";
import { menu, Site, startSite, temporaryFolder, writeFiles } from "../support/site.js";
import { servlets, webBundle, webExtension } from "../support/web.js";

test("init, pack and validate work in a row, with no config and no install", async () => {
  const cwd = temporaryFolder();
  for (const args of [
    ["init", "My Tool"],
    ["pack", "My Tool"],
  ])
    expect(await mortise(cwd, ...args)).toMatchObject({ status: 0, stderr: "" });
  expect(await mortise(cwd, "validate", "My-Tool-0.1.0.zip")).toEqual({
    status: 0,
    stdout: "My-Tool 0.1.0 is valid: 1 extension.\n",
    stderr: "",
  });
  expect(await mortise(cwd, "init", "My Tool")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("not empty"),
  });
});

test("what init makes compiles strictly, and its test passes", async () => {
  const cwd = join(temporaryFolder(), "made");
  await mortise(temporaryFolder(), "init", cwd, "--id", "com.acme.made");
  const { devDependencies } = JSON.parse(readFileSync(join(cwd, "package.json")));
  mkdirSync(join(cwd, "node_modules/@types"), { recursive: true });
  for (const [name, range] of Object.entries(devDependencies)) {
    symlinkSync(range.startsWith("file:") ? ROOT : join(ROOT, "node_modules", name), join(cwd, "node_modules", name));
  }
  expect(await run(process.execPath, ["node_modules/typescript/bin/tsc"], { cwd })).toMatchObject({
    status: 0,
    stdout: "",
  });
  const result = await run(process.execPath, ["node_modules/vitest/vitest.mjs", "run", "--reporter=json"], {
    cwd,
    env: { PATH: process.env.PATH },
  });
  expect([result.status, JSON.parse(result.stdout).numPassedTests]).toEqual([0, 1]);
});

describe("pack", () => {
  const npmPackage = (path, code, description = {}) => ({
    [`${path}/index.js`]: `module.exports = ${code};`,
    [`${path}/package.json`]: JSON.stringify(description),
  });

  /** "one" is hoisted above the bundle, and "two" is linked from a store, with another version of "shared" beside it. */
  function workspace() {
    const root = writeFiles(temporaryFolder(), {
      ...npmPackage("node_modules/one", '"one+" + require("shared")', { dependencies: { shared: "1" } }),
      ...npmPackage("node_modules/shared", '"1"'),
      ...npmPackage("store/node_modules/two", '"two+" + require("shared")', {
        dependencies: { shared: "2" },
        optionalDependencies: { absent: "1" },
      }),
      ...npmPackage("store/node_modules/shared", '"2"'),
    });
    const folder = writeFiles(join(root, "a"), {
      ...codeFiles("a", "1.0", `import one from "one"; import two from "two"; ${titled('one + " " + two')}`),
      ...npmPackage("node_modules/tool", "0"),
      "package.json": JSON.stringify({
        dependencies: { one: "1", two: "1", zod: "4" },
        devDependencies: { tool: "1" },
      }),
      ".env": "SECRET=1",
      "mine.key": "",
      "test/a.test.js": "",
    });
    symlinkSync(join(root, "store/node_modules/two"), join(folder, "node_modules/two"));
    return folder;
  }

  test("includes the npm dependencies however they are installed, and nothing that only making it needs", async () => {
    const folder = workspace();
    const { file, files } = JSON.parse((await mortise(folder, "pack", ".", "--json")).stdout);
    expect(files.filter((path) => path.endsWith(".js") || !path.includes("/"))).toEqual([
      "index.js",
      "package.json",
      ...["one", "two", "shared", "two/node_modules/shared"].map((name) => `node_modules/${name}/index.js`),
    ]);
    for (const source of [file, folder]) {
      const host = await loadBundle(source, { points: [menu] });
      onTestFinished(host.close);
      expect(host.use(menu).toArray()).toEqual([{ title: "one+1 two+2" }]);
    }
  });

  test("gives the same bytes in another place, time and time zone", async () => {
    const packed = [];
    for (const TZ of ["UTC", "Asia/Tokyo"]) {
      const cwd = workspace();
      utimesSync(join(cwd, "index.js"), TZ.length, TZ.length);
      for (const _ of ["first", "over the first"])
        await run(process.execPath, [`${ROOT}dist/cli/main.js`, "pack", "."], { cwd, env: { TZ } });
      packed.push(readFileSync(join(cwd, "a-1.0.zip")));
    }
    expect(packed[0].equals(packed[1])).toBe(true);
  });

  test("says what is not installed, and writes nothing", async () => {
    const cwd = writeFiles(temporaryFolder(), {
      ...codeFiles("a", "1.0", ""),
      "package.json": '{ "dependencies": { "never-installed": "1" } }',
    });
    expect([await mortise(cwd, "pack", "."), existsSync(join(cwd, "a-1.0.zip"))]).toMatchObject([
      { status: 1, stderr: expect.stringContaining("never-installed") },
      false,
    ]);
  });
});

describe("loadBundle", () => {
  test("loads a bundle beside those it requires, collects faults, and leaves nothing behind", async () => {
    const core = codeFiles("core", "1.0", `export const word = "core"; ${titled("5")}`);
    const host = await loadBundle(
      codeFiles("a", "1.0", `import { word } from "core"; ${titled("word")}`, needs("core")),
      { points: [menu], alongside: [core] },
    );
    expect([host.id, host.use(menu).toArray(), host.faults]).toMatchObject([
      "a",
      [{ title: "core" }],
      [{ bundleId: "core" }],
    ]);
    const [{ file }] = host.bundles();
    await host.close();
    expect(existsSync(join(file, ".."))).toBe(false);
  });

  test.each([
    ["SYNTAX_ERROR", codeFiles("a", "1.0", "export default class {")],
    ["POINT_MISSING", codeFiles("a", "1.0", titled('""'), { point: "app.mneu" })],
    ["REQUIREMENT_UNMET", codeFiles("a", "1.0", titled('""'), needs("core"))],
  ])("rejects with %s where a host would not run it", async (code, files) => {
    await expect(loadBundle(files, { points: [menu] })).rejects.toMatchObject({ code });
  });

  test("runs the bundles that are shipped", async () => {
    for (const name of ["hello-world", "web-tour"]) {
      const host = await loadBundle(join(ROOT, "extensions", name), { points: [menu] });
      onTestFinished(host.close);
      expect(host.bundles()).toMatchObject([{ id: name, state: "active", problems: [] }]);
    }
  });
});

test("serve prints its URL and a token, keeps the API closed, and stops on a signal", async () => {
  const site = new Site();
  const server = background([`${ROOT}dist/cli/main.js`, "serve", "--port", "0"], { cwd: site.root, env: {} });
  const [, url, token] = await vi.waitFor(
    () => /(http:\/\/127\.0\.0\.1:\d+\/)\n.*Token: +(\S+)\n/s.exec(server.output).slice(),
    20_000,
  );
  const status = async (path, headers) => (await fetch(url + path, { headers })).status;
  expect([
    await status(""),
    await status("admin/"),
    await status("admin/api/bundles"),
    await status("admin/api/bundles", { authorization: `Bearer ${token}` }),
  ]).toEqual([200, 200, 401, 200]);
  expect(await mortise(temporaryFolder(), "serve", "--port", new URL(url).port)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--port"),
  });
  expect(await server.stop("SIGINT")).toBe(0);
});

test("serve listens on the address that --host gives, and warns if others can reach it", async () => {
  const serve = async (address) => {
    const flags = ["serve", "--port", "0", "--host", address];
    const server = background([`${ROOT}dist/cli/main.js`, ...flags], { cwd: new Site().root, env: {} });
    const [url] = await vi.waitFor(() => /http:\S+(?=\n.*Token)/s.exec(server.output).slice(), 20_000);
    expect((await fetch(url)).status).toBe(200);
    return { url: new URL(url), warned: server.output.includes("with no token") };
  };
  expect(await serve("localhost")).toMatchObject({ url: { hostname: "localhost" }, warned: false });
  const everywhere = await serve("0.0.0.0");
  expect(everywhere).toMatchObject({ url: { hostname: "127.0.0.1" }, warned: true });
  // Only Linux has the other loopback addresses.
  if (process.platform === "linux") expect((await fetch(`http://127.0.0.2:${everywhere.url.port}/`)).status).toBe(200);
  for (const address of ["", "localhost:80", "http://localhost"])
    expect((await mortise(temporaryFolder(), "serve", "--host", address)).stderr).toContain("no scheme or port");
});

test("validate runs no code of a required bundle that is pending", async () => {
  const site = await startSite({ core: codeFiles("core", "1.0", "process.exit(9)") }, { autoInstall: false });
  writeFiles(join(site.root, "app"), codeFiles("app", "1.0", `import "core"; ${titled('""')}`, needs("core")));
  expect(await mortise(site.root, "validate", "app")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("not checked"),
  });
});

test("install takes a folder that has its bundle's name as an update", async () => {
  const site = new Site();
  for (const word of ["old", "new"]) {
    writeFiles(join(site.root, "a"), codeFiles("a", "1.0", titled(`"${word}"`)));
    await mortise(site.root, "install", "a");
  }
  expect((await site.start()).titles()).toEqual(["new"]);
});

test("validate warns of slips that would leave a page or a servlet doing nothing", async () => {
  const item = (id, point, script) =>
    webExtension(id, point, "FixedMenuItemFactory", `<title>x</title><script>${script}</script>`);
  const body = item("e", "menu.extensions", "~/mian.js") + item("f", "menu.extension", "~/main.js");
  const files = {
    ...servlets(["Mute", "./mute.js"]),
    "mute.js": "export default class { get() {} }",
    "resources/main.js": "",
  };
  const { root } = new Site({ "a.zip": webBundle("a", "1.0", body, files) });
  const { stdout } = await mortise(root, "validate", "plugins/a.zip");
  for (const hint of ['Did you mean "~/main.js"?', 'menu.extensions"?', '"Mute" answers nothing'])
    expect(stdout).toContain(hint);
});

test.each([
  ["mortise.config.mjs", "export default"],
  ["mortise.config.cjs", "module.exports ="],
])("validate finds %s", async (name, lead) => {
  const site = new Site({ a: codeFiles("a", "1.0", titled('"A"')) });
  writeFiles(site.root, { [name]: `${lead} { points: [{ id: "app.menus", action: {} }] };` });
  expect(await mortise(site.root, "validate", "plugins/a")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('"app.menus"?'),
  });
});

test("validate says what takes the place of BASE's inline script", async () => {
  const item = webExtension(
    "item",
    "menu.extensions",
    "FixedMenuItemFactory",
    "<title>A</title><onClick>go()</onClick>",
  );
  const site = new Site({ "a.zip": webBundle("a", "1.0", item) });
  expect((await mortise(site.root, "validate", "plugins/a.zip")).stdout).toMatch(/onClick.*<script> resource/);
});
