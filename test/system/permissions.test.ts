import { spawnSync } from "node:child_process";
import { chmodSync, chownSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { PACKAGE_URL, ROOT, run } from "../support/processes.js";
import { Site, startSite, writeFiles } from "../support/site.js";

const isRoot = process.getuid?.() === 0;
const OWNER = isRoot ? [4321, 4322] : [process.getuid?.(), process.getgid?.()];
const bundle = (version) => codeBundle("a", version, titled(`"${version}"`));
const modeOf = (path) => (statSync(path).mode & 0o777).toString(8);
const tree = (folder) => [folder, ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name))];

async function strictly(site, ...args) {
  const script = ["-c", 'umask 077; exec "$@"', "sh", process.execPath, `${ROOT}dist/cli/main.js`, ...args];
  expect(await run("sh", script, { cwd: site.root })).toMatchObject({ status: 0 });
}

test("what the command writes under umask 077, as root if the test is, keeps the host's owner and mode", async () => {
  const site = await startSite({ "a.zip": bundle("1.0") });
  await site.host.enable("a");
  await site.change({ "a.zip": bundle("2.0") });
  await site.host.close();
  const paths = () => [...tree(site.stateDirectory), ...tree(site.directory)];
  for (const path of paths()) {
    chownSync(path, ...OWNER);
    chmodSync(path, statSync(path).isDirectory() ? 0o750 : 0o640);
  }
  const settings = join(site.stateDirectory, "settings.json");
  chmodSync(settings, 0o660);
  writeFiles(site.root, { "a.zip": bundle("3.0"), "b.zip": codeBundle("b", "1.0", titled('"b"')) });
  for (const args of [
    ["rollback", "a"],
    ["install", "a.zip"],
    ["install", "b.zip"],
    ["disable", "b"],
  ])
    await strictly(site, ...args);

  const odd = paths().filter((path) => {
    const stats = statSync(path);
    const mode = path === settings ? "660" : stats.isDirectory() ? "750" : "640";
    return stats.uid !== OWNER[0] || stats.gid !== OWNER[1] || modeOf(path) !== mode;
  });
  expect([odd, (await site.start()).titles()]).toEqual([[], ["3.0"]]);
});

test("a state directory that the command creates is private, and belongs to the application's owner", async () => {
  const site = new Site({ "a.zip": bundle("1.0") });
  chownSync(site.root, ...OWNER);
  chmodSync(site.root, 0o755);
  await strictly(site, "disable", "a");
  expect(modeOf(site.stateDirectory)).toBe("700");
  expect(new Set(tree(site.stateDirectory).map((path) => statSync(path).uid))).toEqual(new Set([OWNER[0]]));
});

test.each([
  [undefined, "700"],
  [0o775, "775"],
])("a host's state directory is private unless it was there already (%s)", async (mode, expected) => {
  const site = new Site({ "a.zip": bundle("1.0") });
  chmodSync(site.root, 0o755);
  if (mode) {
    mkdirSync(site.stateDirectory);
    chmodSync(site.stateDirectory, mode);
  }
  await (await site.start()).host.disable("a");
  expect(modeOf(site.stateDirectory)).toBe(expected);
});

const HOST = `
  import { createHost } from "${PACKAGE_URL}";
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const host = await createHost({ directory: "plugins", watch: false, logger, points: [{ id: "app.menu", action: {} }] });
  const refusals = [];
  async function* large() { yield Buffer.alloc(2 ** 25); }
  for (const change of [() => host.disable("a"), () => host.installFile("b.zip", large())])
    await change().catch((error) => refusals.push(error));
  const problems = [host.bundles()[0].problems[0], host.manager.problems[0], ...refusals];
  console.log(JSON.stringify(problems.map(({ code, message }) => code + " " + message)));
  await host.close();`;

// Root may write anywhere, unless it gives that up.
const UNPRIVILEGED = isRoot ? ["setpriv", "--bounding-set=-dac_override"] : ["env"];
const READ_ONLY = ["unshare", "-rm", "sh", "-c", 'mount --bind -o ro "$PWD" "$PWD" && cd "$PWD" && exec "$@"', "sh"];

test.for([
  ["a working directory that is not writable", UNPRIVILEGED, "this user has no permission"],
  ["a read-only disk", READ_ONLY, "the disk is read-only"],
])("on %s, every message names the cause and stateDirectory", async ([, [command, ...args], cause], context) => {
  const site = new Site({ "a.zip": bundle("1.0") });
  const cwd = site.root;
  context.skip(spawnSync(command, [...args, "true"], { cwd }).status !== 0, `${command} cannot do that here`);
  chmodSync(cwd, 0o555);
  const { stdout, stderr } = await run(command, [...args, process.execPath, "--input-type=module", "-e", HOST], {
    cwd,
  });
  chmodSync(cwd, 0o700);
  expect(stderr).toBe("");
  const named = expect.stringMatching(new RegExp(`^WRITE_FAILED .*${cause}.*set stateDirectory`));
  expect(JSON.parse(stdout)).toEqual([named, named, named, named]);
});
