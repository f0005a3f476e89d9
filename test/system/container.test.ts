import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { consumer, filesOf, USER_ENV } from "../support/consumer.js";
import { background, run } from "../support/processes.js";
import { temporaryFolder } from "../support/site.js";

const project = consumer({}, { type: "module" });
const NOBODY = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
const token = "a-token-for-this-test";

const bundle = (id) => codeBundle(id, "1.0", titled('""'), { files: { "resources/a.txt": id } });

const DEFAULT_STATE = `
  import { createHost } from "mortise";
  const host = await createHost({ directory: "plugins", watch: false });
  await host.close();`;

beforeAll(() => {
  const files = filesOf("docs/recipes/container.md", ["server.js"]);
  project.write({ ...files, "default-state.js": DEFAULT_STATE, "plugins/built-in.zip": bundle("built-in") });
  execFileSync("chmod", ["-R", "a+rX", project.folder]);
});

/** How to run a process that cannot write in the project, in its home or in the temporary folder. */
function confined(env = {}) {
  execFileSync("chmod", ["-R", "a-w", project.folder]);
  onTestFinished(() => void execFileSync("chmod", ["-R", "u+w", project.folder]));
  return { ...NOBODY, cwd: project.folder, env: { ...USER_ENV, HOME: project.folder, TMPDIR: project.folder, ...env } };
}

test("the recipe's server takes uploads and settings, stops on SIGTERM, and keeps them for the next container", async () => {
  const DATA = join(temporaryFolder(), "data");
  mkdirSync(DATA);
  for (const folder of [DATA, join(DATA, "..")]) chmodSync(folder, 0o777);
  const start = async () => {
    const server = background(["server.js"], confined({ DATA, PORT: 0, HOST: "127.0.0.1", ADMIN_TOKEN: token }));
    await vi.waitFor(() => expect(server.output).toMatch(/port \d+/), 20_000);
    const origin = `http://127.0.0.1:${/port (\d+)/.exec(server.output)[1]}`;
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    return { server, ask: (path, method, body) => fetch(origin + path, { method, headers, body }) };
  };

  const first = await start();
  expect(await (await first.ask("/extensions/built-in/a.txt")).text()).toBe("built-in");
  expect((await first.ask("/admin/api/bundles?name=uploaded.zip", "POST", bundle("uploaded"))).ok).toBe(true);
  expect((await first.ask("/admin/api/bundles/built-in", "PATCH", '{"enabled": false}')).ok).toBe(true);
  expect(await first.server.stop()).toBe(0);
  expect(first.server.output).not.toMatch(/WRITE_FAILED|EACCES/);

  const second = await start();
  expect(await (await second.ask("/extensions/uploaded/a.txt")).text()).toBe("uploaded");
  expect((await second.ask("/extensions/built-in/a.txt")).status).toBe(404);
}, 60_000);

test("a working directory that the user cannot write is named, with stateDirectory", async () => {
  const { stderr } = await run(process.execPath, ["default-state.js"], confined());
  expect(stderr).toMatch(/no permission \(EACCES\).*stateDirectory/);
});

test("a read-only mount is named, with stateDirectory", async ({ skip }) => {
  // The mount exists only for the process, in a namespace of its own.
  const mounted = (...command) => [
    "-rm",
    "sh",
    "-c",
    'mount -o bind,ro "$0" "$0" && cd "$0" && exec "$@"',
    project.folder,
    ...command,
  ];
  if (spawnSync("unshare", mounted("true")).status !== 0) skip("This user cannot make a mount namespace.");
  const { stderr } = await run("unshare", mounted(process.execPath, "default-state.js"), { env: USER_ENV });
  expect(stderr).toMatch(/read-only \(EROFS\).*stateDirectory/);
});
