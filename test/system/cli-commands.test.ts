import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import {
  codeBundle,
  codeFiles,
  extension,
  fixed,
  manifest,
  needs,
  throwing,
  titled,
  working,
} from "../support/bundles.js";
import { mortise } from "../support/processes.js";
import { Site, startSite, writeFiles } from "../support/site.js";

const plainBundle = (id, version, options = {}) => codeBundle(id, version, titled(`"${id} ${version}"`), options);
const CONFIG = `export default { directory: "plugins", points: [{ id: "app.menu", action: { type: "object", required: ["title"] } }] };`;

function snapshot(folder) {
  return readdirSync(folder, { recursive: true }).map((name) => `${name} ${statSync(join(folder, name)).mtimeMs}`);
}

test("list, show and validate change nothing, and list and show run no code", async () => {
  const site = new Site({
    "a.zip": codeBundle("a", "1.0", "process.exit(9)"),
    "bad.xml": "<extensions>",
    "c.xml": manifest(fixed("item", "C\u009b")),
  });
  const before = snapshot(site.root);
  const list = await mortise(site.root, "list");
  expect(list).toMatchObject({ status: 0, stderr: "" });
  expect(list.stdout).toMatch(
    /^a +1\.0 +active +plugins\/a\.zip\nbad +- +failed +plugins\/bad\.xml\n {2}error INVALID_XML: plugins\/bad\.xml:1: /m,
  );
  expect((await mortise(site.root, "show", "item")).stdout).toMatch(/State +on\n.*Extends +app\.menu\n.*title = C\n/s);
  expect(JSON.parse((await mortise(site.root, "show", "a", "--json")).stdout)).toMatchObject({
    state: "active",
    extensions: [{ id: "a.item" }],
  });
  expect((await mortise(site.root, "validate", "plugins/c.xml")).status).toBe(0);
  expect(snapshot(site.root)).toEqual(before);
});

test("list judges files as the host did, with no flags", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  await site.change({ "a.zip": throwing("a", "2.0") });
  const rows = async () => JSON.parse((await mortise(site.root, "list", "--json")).stdout);
  expect(await rows()).toMatchObject([
    { id: "a", version: "1.0", state: "active", problems: [{ code: "LOAD_FAILED" }] },
  ]);
  await site.start({ autoInstall: false });
  expect((await rows()).map(({ state }) => state)).toEqual(["active", "pending"]);
});

test("a running host follows disable, enable, install, rollback and uninstall", async () => {
  const site = await startSite({ "a.zip": plainBundle("a", "1.0") }, { watch: true });
  writeFiles(site.root, { "a.zip": plainBundle("a", "2.0") });
  for (const [args, said, titles] of [
    [["disable", "a"], "Disabled a.", []],
    [["enable", "a"], "Enabled a.", ["a 1.0"]],
    [["install", "a.zip"], "Installed a 2.0.", ["a 2.0"]],
    [["rollback", "a"], "Rolled a back to 1.0.", ["a 1.0"]],
    [["uninstall", "a"], "Uninstalled a.", []],
  ]) {
    expect(await mortise(site.root, ...args)).toEqual({ status: 0, stdout: `${said}\n`, stderr: "" });
    await vi.waitFor(() => expect(site.titles()).toEqual(titles), 20_000);
  }
});

test("disable says what else it stops", async () => {
  const site = new Site({ "core.zip": working("core", "1.0"), "app.zip": working("app", "1.0", needs("core")) });
  expect((await mortise(site.root, "disable", "core")).stdout).toContain("Also stops: app");
});

test("install approves the pending content that show described", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0") }, { autoInstall: false });
  const [, ...approval] = /mortise (install) (a) (--hash) (\w+)/.exec((await mortise(site.root, "show", "a")).stdout);
  expect((await mortise(site.root, "install", "a", "--hash", "0")).stderr).toContain("HASH_MISMATCH");
  expect((await mortise(site.root, ...approval)).status).toBe(0);
  await site.host.scan();
  expect(site.titles()).toEqual(["a 1.0"]);
});

test("install refuses a broken file before it reaches the folder, and leaves to the host what only it can know", async () => {
  const site = new Site();
  writeFiles(site.root, { "bad.zip": throwing("a", "1.0"), "shared.zip": working("b", "1.0") });
  writeFiles(join(site.root, "c"), codeFiles("c", "1.0", titled('"c"')));
  expect(await mortise(site.root, "install", "bad.zip")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/bad\.zip\/index\.js:1: .*no good/),
  });
  for (const path of ["shared.zip", "c"]) expect((await mortise(site.root, "install", path)).status).toBe(0);
  expect((await site.start()).states()).toEqual(["shared.zip 1.0 active", "c.zip 1.0 active"]);
});

describe("validate", () => {
  const validate = async (files, ...flags) => {
    const site = new Site({ "core.zip": plainBundle("core", "1.0") });
    writeFiles(site.root, { "host.mjs": CONFIG, ...files });
    const { status, stdout } = await mortise(site.root, "validate", Object.keys(files)[0], "--json", ...flags);
    return [status, ...JSON.parse(stdout).problems.map(({ severity, code }) => `${severity} ${code}`)];
  };

  test("reports every class that fails, also of a disabled extension", async () => {
    const body = extension("b", "./absent.js", "", { extra: '<about disabled="1"/>' });
    expect(await validate({ "a.zip": throwing("a", "1.0", { body }) })).toEqual([
      1,
      "error LOAD_FAILED",
      "error CLASS_NOT_FOUND",
    ]);
  });

  test("checks against the host's real points when it has the config", async () => {
    const files = { "a.xml": manifest(extension("a", "FixedActionFactory") + fixed("b", "b", { point: "app.mneu" })) };
    expect(await validate(files)).toEqual([0]);
    expect(await validate(files, "--config", "host.mjs")).toEqual([
      1,
      "error INVALID_PARAMETER",
      "error POINT_MISSING",
    ]);
  });

  test("takes required bundles from the folder, and says when it could not", async () => {
    const requiring = (id) => ({ "a.zip": codeBundle("a", "1.0", `import "${id}"; ${titled('""')}`, needs(id)) });
    expect([await validate(requiring("core")), await validate(requiring("absent"))]).toEqual([
      [0],
      [0, "warning REQUIREMENT_UNMET"],
    ]);
  });

  test("ends although the bundle leaves a timer running", async () => {
    expect(await validate({ "a.zip": codeBundle("a", "1.0", `setInterval(() => {}, 1000); ${titled('""')}`) })).toEqual(
      [0],
    );
  });
});

test.each([
  [["disable", "hallo"], 1, 'Did you mean "hello"'],
  [["show", "nothing"], 1, "UNKNOWN_ID"],
  [["rollback", "hello"], 1, "NO_EARLIER_VERSION"],
  [["validate", "absent.zip"], 1, "no such file"],
  [["list", "--dir", "absent"], 1, "no such folder"],
  [["list", "--config", "absent.js"], 1, "no such config"],
  [["disable"], 2, "missing required argument"],
  [["lsit"], 2, "Did you mean list"],
  [[], 2, "Usage:"],
])("mortise %j exits with %i, and stores nothing", async (args, status, message) => {
  const site = new Site({ "hello.xml": manifest("") });
  expect(await mortise(site.root, ...args)).toMatchObject({ status, stderr: expect.stringContaining(message) });
  expect(existsSync(site.stateDirectory)).toBe(false);
});

test("--dir and --state name another installation", async () => {
  const [site, elsewhere] = [new Site({ "a.xml": manifest("") }), new Site()];
  await mortise(elsewhere.root, "disable", "a", "--dir", site.directory, "--state", site.stateDirectory);
  expect(JSON.parse(readFileSync(join(site.stateDirectory, "settings.json")))).toMatchObject({
    format: 1,
    enabled: { a: false },
  });
});
