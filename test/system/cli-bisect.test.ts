import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { codeBundle, fixed, manifest, needs, titled } from "../support/bundles.js";
import { background, mortise, PACKAGE_URL, ROOT } from "../support/processes.js";
import { login, Site, startSite, writeFiles } from "../support/site.js";

const bundle = (id, options = {}) => ({
  [`${id}.xml`]: manifest(fixed(`${id}.item`, id, options), { id, ...options }),
});
const bundles = (ids) => Object.assign({}, ...[...ids].map((id) => bundle(id)));

/** Writes a command that starts a host and then runs `code`, in which `on(id)` says whether a bundle runs. */
function withCheck(site, code) {
  writeFiles(site.root, {
    "check.mjs": `import { createHost } from "${PACKAGE_URL}"; import fs from "node:fs";
      const points = [{ id: "app.menu", action: {} }, { id: "app.login", action: {}, failClosed: true }];
      const host = await createHost({ directory: "plugins", points, watch: false });
      const on = (id) => host.manager.getBundle(id) !== undefined;
      const failIf = (condition) => { process.exitCode = condition ? 1 : 0; };
      ${code}; await host.close();`,
  });
  return site;
}

async function bisect(files, code, ...flags) {
  const { root } = withCheck(new Site(files), code);
  const { status, stdout } = await mortise(root, "bisect", "--json", ...flags, "--", process.execPath, "check.mjs");
  return { status, ...JSON.parse(stdout) };
}

test("bisect names the culprit and what it requires, and changes nothing that is stored", async () => {
  const site = await startSite({ ...bundles("abdefgz"), ...bundle("c", needs("z")) });
  await site.host.disable("a");
  await site.change(bundle("b", { version: "2.0" }));
  await site.host.close();
  const stored = () =>
    readdirSync(site.stateDirectory, { recursive: true })
      .filter((path) => /^([^/]+\.json|copies\/.+)$/.test(path))
      .map((path) => [path, readFileSync(join(site.stateDirectory, path), "latin1")]);
  const before = stored();
  expect(before.map(([path]) => path)).toEqual(expect.arrayContaining(["history.json", "settings.json", "audit.json"]));
  withCheck(site, 'failIf(on("c") || on("a") || process.argv[2] !== "$HOME; *")');
  const { status, stdout, stderr } = await mortise(
    site.root,
    "bisect",
    "--",
    process.execPath,
    "check.mjs",
    "$HOME; *",
  );
  expect([status, stdout]).toEqual([0, expect.stringMatching(/makes it fail: c\nRequired.*: z\n.*passes without it/)]);
  expect(stderr.match(/^Run /gm).length).toBeLessThanOrEqual(7);
  expect(stored()).toEqual(before);
});

test.each([
  ['on("a") && on("c")', { status: 0, culprits: ["a", "c"], passesWithout: true }],
  ['on("a") || on("c")', { status: 0, culprits: ["a"], passesWithout: false }],
  ["false", { status: 1, outcome: "passes" }],
  ["true", { status: 1, outcome: "fails-anyway", guards: [], sawHost: true }],
])("bisect explains a command that fails if %s", async (condition, verdict) => {
  expect(await bisect(bundles("abc"), `failIf(${condition})`)).toMatchObject(verdict);
});

test.each([
  ['host.use("app.login").toArray(); failIf(on("b"))', { culprits: ["b"], passesWithout: true }],
  ['failIf(on("guard"))', { culprits: ["guard"] }],
  ['host.use("app.login").toArray(); failIf(on("guard"))', { outcome: "fails-anyway", guards: ["guard"] }],
])("bisect does not mistake a closed point for the failure of %s", async (code, verdict) => {
  expect(await bisect({ ...bundles("ab"), ...bundle("guard", { point: "app.login" }) }, code)).toMatchObject(verdict);
});

test("a bundle that is held back blocks its dependents, and leaves its fail-closed point closed", async ({
  onTestFinished,
}) => {
  vi.stubEnv("MORTISE_HOLD_BACK", "guard, x");
  onTestFinished(() => void vi.unstubAllEnvs());
  const site = await startSite({
    ...bundle("a"),
    ...bundle("b", needs("guard")),
    ...bundle("guard", { point: "app.login" }),
  });
  expect(site.states()).toEqual(["a.xml active", "b.xml blocked", "guard.xml blocked"]);
  expect(() => site.titles(login)).toThrow("held back");
});

test("a run that outlasts --timeout has failed", async () => {
  expect(await bisect(bundles("ab"), 'while (on("b"));', "--timeout", "6")).toMatchObject({ culprits: ["b"] });
});

test("the crashes that bisect provokes are not counted against the bundle", async () => {
  const crashing = codeBundle("a", "1.0", `process.kill(process.pid, "SIGKILL"); ${titled('"a"')}`);
  const { root } = withCheck(new Site({ "a.zip": crashing, ...bundles("bc") }), 'host.use("app.menu").toArray()');
  const { stdout } = await mortise(root, "bisect", "--json", "--", process.execPath, "check.mjs");
  expect(JSON.parse(stdout)).toMatchObject({ culprits: ["a"], passesWithout: true });
  expect((await mortise(root, "list")).stdout).toMatch(/^a +1.0 +active/m);
});

test("Ctrl-C ends the command that is running, and the search", async () => {
  const { root } = withCheck(new Site(bundles("ab")), 'fs.writeFileSync("looping", ""); for (;;);');
  const args = ["bisect", "--verbose", "--", process.execPath, "check.mjs"];
  const command = background([`${ROOT}dist/cli/main.js`, ...args], { cwd: root });
  await expect.poll(() => existsSync(join(root, "looping")), { timeout: 20_000 }).toBe(true);
  // This waits for the output to close, and the command holds that too.
  expect([await command.stop("SIGINT"), command.output]).toEqual([130, "Run 1, with 2 of 2 bundles: stopped\n"]);
});

test("bisect says so when the command cannot be started, or starts no host", async () => {
  const { root } = new Site(bundles("a"));
  expect(await mortise(root, "bisect", "--", "node check.mjs")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("No shell is used"),
  });
  expect((await mortise(root, "bisect", "--", process.execPath, "-e", "process.exit(1)")).stdout).toContain("No host");
});
