import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fixed, MANIFEST, manifest, zip } from "../support/bundles.js";
import { actionOf, approve, startAt } from "../support/isolation.js";
import { outcomeOf, startRunner, toolFiles } from "../support/sandbox.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const SECRET = "kept-from-the-sandbox";

function secretFiles() {
  return writeFiles(temporaryFolder(), {
    "secret.js": `export default "${SECRET}";`,
    "secret.json": JSON.stringify({ secret: SECRET }),
    "secret.map": JSON.stringify({ version: 3, names: [], sources: [SECRET], mappings: "AAAA" }),
    "tsconfig.json": JSON.stringify({ compilerOptions: { jsx: "react", jsxFactory: "fromOutside" } }),
  });
}

/** The same place, as a path that climbs out of any folder. */
const climbing = (path) => `${"../".repeat(20)}${path.slice(1)}`;

/** What installing and approving that bundle fails with. */
async function refusalOf(site, files) {
  const installing = site.host.installFile("new.zip", zip(files)).then(() => approve(site));
  const error = await installing.then(() => undefined, Object);
  await site.change({ "new.zip": null });
  return error;
}

describe("files", () => {
  test("neither import nor require nor bundle.load reaches a file outside the bundle", async () => {
    const folder = secretFiles();
    const outside = { main: climbing(join(folder, "secret.js")) };
    const site = await startRunner({
      files: {
        "own.json": '{ "own": true }',
        "require.cjs": "module.exports = require;",
        "package.json": JSON.stringify({ imports: { "#out": join(folder, "secret.js"), "#up": outside.main } }),
        "node_modules/by-main/package.json": JSON.stringify(outside),
        "node_modules/by-exports/package.json": JSON.stringify({ exports: `./${outside.main}` }),
        "node_modules/by-browser/package.json": JSON.stringify({ browser: { other: outside.main } }),
        "node_modules/by-browser/index.js": 'module.exports = require("other");',
      },
    });
    const attempt = async ({ load, bundle }, name) => {
      const require = (await load("./require.cjs")).default;
      const ways = [load, require, bundle.load].map(async (way) => way(name));
      return (await Promise.allSettled(ways)).map(({ status, reason }) => `${status} ${reason?.message}`);
    };
    expect((await site.run(attempt, "./own.json"))[1]).toMatch(/^fulfilled/);
    const paths = ["secret.js", "secret.json"].map((name) => join(folder, name));
    const names = [
      ...paths.flatMap((path) => [path, climbing(path), pathToFileURL(path).href, `/bundle/${climbing(path)}`]),
      ...paths.flatMap((path) => [`./${climbing(path).replaceAll("..", "%2e%2e")}`, `by-main/${climbing(path)}`]),
      ...["#out", "#up", "by-main", "by-exports", "by-browser", "data:text/javascript,export default 1"],
    ];
    for (const name of names)
      for (const outcome of await site.run(attempt, name)) {
        expect(outcome, name).toMatch(/^rejected/);
        expect(outcome, name).not.toContain(SECRET);
      }
    expect(site.run(({ bundle }, path) => bundle.locate(path), climbing(paths[0]))).toBe(undefined);
  });

  test("an import() in text that is evaluated loads nothing either", async () => {
    const site = await startRunner();
    const path = join(secretFiles(), "secret.js");
    const outcome = await outcomeOf(() => site.run("(_, path) => new Function('p', 'return import(p)')(path)", path));
    expect(outcome).toMatch(/could not load module/);
  });

  test("a source map and a tsconfig.json are read only from inside the bundle", async () => {
    const folder = secretFiles();
    const stack = "export default new Error().stack;\n//# sourceMappingURL=";
    const jsx = 'const fromOutside = () => "outside", fromInside = () => "inside"; export default <a />;';
    const site = await startRunner({
      files: {
        "own.map": JSON.stringify({ version: 3, names: [], sources: ["written.js"], mappings: "AAAA" }),
        "own.js": `${stack}own.map`,
        "up.js": stack + climbing(join(folder, "secret.map")),
        "absolute.js": stack + join(folder, "secret.map"),
        "base.json": JSON.stringify({ compilerOptions: { jsx: "react", jsxFactory: "fromInside" } }),
        ...{ "own/tsconfig.json": '{ "extends": "../base.json" }', "own/index.tsx": jsx },
        ...{ "up/tsconfig.json": JSON.stringify({ extends: climbing(join(folder, "tsconfig.json")) }) },
        ...{ "absolute/tsconfig.json": JSON.stringify({ extends: join(folder, "tsconfig.json") }) },
        ...{ "up/index.tsx": jsx, "absolute/index.tsx": jsx },
        "paths/tsconfig.json": JSON.stringify({ compilerOptions: { baseUrl: folder, paths: { "s/*": ["./*"] } } }),
        ...{
          "paths/a.ts": 'export { default } from "s/secret.js";',
          "paths/b.ts": 'export { default } from "secret";',
        },
      },
    });
    const read = (name) => outcomeOf(() => site.run(async ({ load }, name) => (await load(name)).default, name));
    expect(await read("./own.js")).toContain("written.js");
    for (const name of ["up.js", "absolute.js"]) expect(await read(`./${name}`)).toContain(`a.zip/${name}:1`);
    expect(await read("./own/index.tsx")).toBe("inside");
    // With no tsconfig.json, JSX needs React.
    for (const name of ["up/index.tsx", "absolute/index.tsx", "paths/a.ts", "paths/b.ts"])
      expect(await read(`./${name}`), name).toMatch(/MODULE_NOT_FOUND/);
  });

  test("a folder is refused if a link or a package above it would bring in the host's files", async () => {
    const site = await startAt("sandbox", {});
    const reading = (name) => `import secret from "${name}"; export default { read: () => secret };`;
    writeFiles(site.root, { "node_modules/hosts/index.js": `module.exports = "${SECRET}";` });
    site.write({
      linked: toolFiles({ "index.js": reading("./secret.js") }, { id: "linked" }),
      served: { [MANIFEST]: manifest(fixed("item", "Item"), { id: "served" }) },
      hoisted: toolFiles(
        { "index.js": reading("hosts"), "package.json": '{ "dependencies": { "hosts": "*" } }' },
        { id: "hoisted" },
      ),
      within: toolFiles({ "index.js": reading("./link.js"), "own.js": 'export default "own";' }, { id: "within" }),
    });
    symlinkSync(join(secretFiles(), "secret.js"), site.path("linked/secret.js"));
    symlinkSync(secretFiles(), site.path("served/resources"));
    symlinkSync("own.js", site.path("within/link.js"));
    await site.host.scan();
    for (const id of ["linked", "served", "hoisted"])
      await expect(site.host.install(id), id).rejects.toMatchObject({
        code: "PERMISSION_DENIED",
        message: expect.stringMatching(/(secret\.js|hosts\/index\.js).*mortise pack/),
      });
    await site.host.install("within");
    expect(actionOf(site).read()).toBe("own");
  });
});

test("it sees no environment variable, and its globals are the language's and the web's", async () => {
  vi.stubEnv("SANDBOX_TEST_SECRET", SECRET);
  onTestFinished(() => vi.unstubAllEnvs());
  const site = await startRunner({
    files: { "node_modules/reader/index.js": "module.exports = [process.env.NODE_ENV, { ...process.env }];" },
  });
  const absent = "process require Buffer WebAssembly natives std os scriptArgs print XMLHttpRequest WebSocket Worker";
  const present = (_, names) => names.filter((name) => name in globalThis);
  expect(site.run(present, [...absent.split(" "), "fetch"])).toEqual(["fetch"]);
  const read = async ({ load }) => (await load("reader")).default;
  expect(await site.run(read)).toEqual(["production", { NODE_ENV: "production" }]);
});

describe("imports", () => {
  test("what is not granted or not there refuses the bundle, by name", async () => {
    const other = zip(toolFiles({ "index.js": "export default {};" }, { id: "other" }));
    const site = await startAt("sandbox", { "other.zip": other });
    const importing = (name, files) => toolFiles({ "index.js": `import "${name}"; export default {};`, ...files });
    const plugin = '<plugin-definition id="job"><plugin-class>./index.js</plugin-class></plugin-definition>';
    for (const [files, code, message] of [
      [importing("probe"), "PERMISSION_DENIED", /may not import "probe"\. Add <import>probe<\/import>/],
      [importing("node:fs"), "NOT_AVAILABLE", /index\.js:1.*"node:fs" is not available in a sandbox/],
      [importing("child_process"), "NOT_AVAILABLE", /"child_process" is not available in a sandbox/],
      [importing("./a.node", { "a.node": "" }), "NOT_AVAILABLE", /native addon a\.node is not available/],
      [importing("mortise/postgres"), /NOT_AVAILABLE|MODULE_NOT_FOUND/, /"mortise\/postgres" is not available/],
      [importing("semver"), "MODULE_NOT_FOUND", /"semver" is not available/],
      [importing("other"), "MODULE_NOT_FOUND", /"other" is not available/],
      [toolFiles({ "index.js": "export default {};" }, { body: plugin }), "NOT_AVAILABLE", /"job" would run as a job/],
      [
        toolFiles({ "index.js": 'import { createHost } from "mortise"; createHost(); export default {};' }),
        "NOT_AVAILABLE",
        /"createHost" of "mortise" is not available/,
      ],
    ])
      expect(await refusalOf(site, files), String(message)).toMatchObject({
        code: expect.stringMatching(code),
        message: expect.stringMatching(message),
      });
  });

  test("it is the host that refuses, so asking it directly gains nothing", async () => {
    const site = await startRunner({
      others: { "b.zip": zip(toolFiles({ "index.js": "export default {};" }, { id: "b" })) },
      classes: { Vault: class {} },
      head: { permissions: "<import>mortise</import>" },
    });
    const ask = ({ bundle, forge }, name, args) =>
      forge(
        (message) => [...message.slice(0, 5), name, ["array", ...args]],
        () => bundle.use("any"),
      );
    for (const [name, ...args] of [
      ...["probe", "mortise", "zod", ["array", "probe"]].map((specifier) => ["sharedModule", specifier]),
      ...["Vault", "BeanActionFactory"].map((className) => ["hostClass", className]),
      ...["loadModule", "moduleAwaits", "loadModuleAhead"].map((call) => [call, "b", ""]),
      ["use", false, "app.menu"],
      ["use", true, ["array", "app.tool"]],
    ])
      expect(await outcomeOf(() => site.run(ask, name, args)), `${name} ${args}`).toBe("PERMISSION_DENIED");
    expect(await outcomeOf(() => site.run(ask, "service", ["constructor"]))).toBe("NOT_AVAILABLE");
  });
});

describe("fetch", () => {
  /** It redirects to `?to=`, and otherwise tells what it got. */
  async function listen() {
    const requests = [];
    const server = createServer(async (request, response) => {
      const query = new URL(request.url, "http://localhost").searchParams;
      const { method, headers } = request;
      const body = (await request.toArray()).join("");
      requests.push(request.url);
      if (query.has("hang")) return;
      if (query.has("to")) response.writeHead(Number(query.get("status") ?? 302), { location: query.get("to") });
      response.end(JSON.stringify({ method, headers, body }));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close().closeAllConnections());
    const { port } = server.address();
    const connections = () => new Promise((resolve) => server.getConnections((_, count) => resolve(count)));
    return {
      requests,
      port,
      connections,
      url: `http://127.0.0.1:${port}/`,
      grant: `<network>127.0.0.1:${port}</network>`,
    };
  }

  const get = async (_, url, options) => {
    const response = await fetch(url, options);
    return { status: response.status, url: response.url, ...(await response.json()) };
  };
  const via = ({ url }, to, status = 302) => `${url}?status=${status}&to=${encodeURIComponent(to)}`;

  test("it reaches the declared host and port, and no other, also by redirect", async () => {
    const [declared, other] = [await listen(), await listen()];
    const site = await startRunner({ head: { permissions: declared.grant } });
    expect(await site.run(get, declared.url, { method: "POST", body: "é" })).toMatchObject({ status: 200, body: "é" });
    const refused = [
      other.url,
      `http://localhost:${declared.port}/`,
      `http://127.0.0.1:${other.port}\\@127.0.0.1:${declared.port}/`,
      pathToFileURL(join(secretFiles(), "secret.json")).href,
      "data:text/plain,1",
    ];
    const redirects = [301, 302, 303, 307, 308].map((status) => via(declared, other.url, status));
    const disguised = `http://127.0.0.1:${declared.port}@127.0.0.1:${other.port}/`;
    const further = [...refused, disguised, `//127.0.0.1:${other.port}/`, redirects[0]].map((to) => via(declared, to));
    for (const url of [...refused, ...redirects, ...further])
      expect(await outcomeOf(() => site.run(get, url)), url).toBe("PERMISSION_DENIED");
    expect(await site.run(get, redirects[0], { redirect: "manual" })).toMatchObject({ status: 301 });
    expect(other.requests).toEqual([]);
  });

  test("with no <network> it reaches nothing, and with no port every port of that host", async () => {
    const server = await listen();
    await expect((await startRunner()).run(get, server.url)).rejects.toThrow(`Add ${server.grant} to its`);
    expect(server.requests).toEqual([]);
    const site = await startRunner({ head: { permissions: "<network>127.0.0.1</network>" } });
    expect(await site.run(get, server.url)).toMatchObject({ status: 200 });
  });

  test("it cannot name another host in a header, and its credentials do not follow a redirect to one", async () => {
    const [first, second] = [await listen(), await listen()];
    const site = await startRunner({ head: { permissions: first.grant + second.grant } });
    const options = { method: "POST", body: "x", headers: { host: "localhost", authorization: "a", other: "b" } };
    const direct = await site.run(get, first.url, options);
    expect(direct.headers).toMatchObject({ host: `127.0.0.1:${first.port}`, authorization: "a" });
    const moved = await site.run(get, via(first, second.url, 307), options);
    expect(moved).toMatchObject({ url: second.url, method: "POST", body: "x", headers: { other: "b" } });
    expect(moved.headers.authorization).toBe(undefined);
    expect(await site.run(get, via(first, second.url, 303), options)).toMatchObject({ method: "GET", body: "" });
  });

  test("its open requests are bounded, and end with it", async () => {
    const server = await listen();
    const site = await startRunner({ head: { permissions: server.grant } });
    const flood = ({ bundle, forge }, url) => {
      const request = { url, method: "GET", headers: ["array"], redirect: "follow", signal: ["signal", 1e6] };
      const change = (message) => [...message.slice(0, 5), "service", ["array", "fetch", request]];
      const all = Array.from({ length: 300 }, () => forge(change, () => bundle.use("any")));
      return Promise.any(all.map((one) => one.catch(({ code }) => code)));
    };
    expect(await site.run(flood, `${server.url}?hang`)).toBe("LIMIT_EXCEEDED");
    await vi.waitFor(() => expect(server.requests).toHaveLength(128), { timeout: 30_000 });
    await site.change({ "a.zip": null });
    await vi.waitFor(async () => expect(await server.connections()).toBe(0), { timeout: 30_000 });
  });
});
