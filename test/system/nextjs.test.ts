import { cpSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createAdminClient } from "mortise/admin/client";
import { beforeAll, expect, test, vi } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { consumer, filesOf, ownVersion, USER_ENV } from "../support/consumer.js";
import { ECHO, pluginBundle } from "../support/jobs.js";
import { background } from "../support/processes.js";
import { Site, temporaryFolder } from "../support/site.js";

const QUICKJS = "@jitl/quickjs-ng-wasmfile-release-sync";
const project = consumer({
  [QUICKJS]: ownVersion(QUICKJS),
  next: "16.5.3",
  react: "19.3.1",
  "react-dom": "19.3.1",
  kysely: ownVersion("kysely"),
  libsql: ownVersion("libsql"),
});
const NEXT = "node_modules/next/dist/bin/next";
const token = "a-token-for-this-test";

beforeAll(async () => {
  const files = filesOf("docs/recipes/nextjs.md", [
    "next.config.mjs",
    "lib/mortise.js",
    "app/page.js",
    "app/admin/[[...path]]/route.js",
    "app/extensions/[...path]/route.js",
  ]);
  const withJobs = files["lib/mortise.js"].replace(/withWeb\(.*?\)/, "withJobs($&)");
  project.write({
    ...files,
    "lib/mortise.js": `import { withJobs } from "mortise/jobs";\n${withJobs}`,
    "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  });
  await project.node([NEXT, "build"]);
}, 600_000);

function freePort() {
  return new Promise((resolve) => {
    const server = createServer().listen(0, "127.0.0.1", () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

/** Away from the project, so that only what Next has traced can be found. */
function standalone() {
  const cwd = temporaryFolder();
  cpSync(join(project.folder, ".next/standalone"), cwd, { recursive: true, verbatimSymlinks: true });
  return { cwd, args: ["server.js"] };
}

test.each([
  ["next start", () => ({ cwd: project.folder, args: [NEXT, "start", "--hostname", "127.0.0.1"] })],
  ["the standalone server", standalone],
])(
  "%s serves pages, resources, the console, uploads, jobs and isolated bundles",
  async (_name, prepare) => {
    const hello = (version) =>
      codeBundle("hello", version, 'import "mortise/web"; import "zod"; export { default } from "./hello.ts";', {
        files: {
          "resources/a.txt": version,
          "tsconfig.json": "{}",
          "hello.ts": titled(`"Hello ${version}" as string`),
        },
      });
    const site = new Site({ "hello.zip": hello("1.0"), "tools.zip": pluginBundle({ Echo: ECHO }) });
    const [{ cwd, args }, port] = [prepare(), await freePort()];
    const settings = { PLUGINS: site.directory, STATE: site.stateDirectory, ADMIN_TOKEN: token };
    const server = background(args, { cwd, env: { ...USER_ENV, ...settings, PORT: port, HOSTNAME: "127.0.0.1" } });
    const origin = `http://127.0.0.1:${port}`;
    await vi.waitFor(() => fetch(origin), 60_000);
    const text = async (url) => {
      const response = await fetch(new URL(url, origin));
      expect(response.status, `${url}\n${server.output}`).toBe(200);
      return response.text();
    };

    expect(await text("/")).toContain("<li>Hello 1.0</li>");
    expect(await text("/extensions/hello/a.txt")).toBe("1.0");
    const page = await text("/admin/");
    const assets = Array.from(
      page.matchAll(/"([^"]*console\.(?:js|css))"/g),
      ([, url]) => new URL(url, `${origin}/admin`),
    );
    expect(assets).toHaveLength(2);
    for (const url of assets) await text(url);

    // As the console signs in, with the headers that a browser adds.
    const browser = { origin, "sec-fetch-site": "same-origin" };
    const session = await fetch(`${origin}/admin/api/session`, {
      method: "POST",
      headers: { ...browser, authorization: `Bearer ${token}` },
    });
    const headers = { ...browser, cookie: session.headers.get("set-cookie").split(";")[0] };
    const upload = await fetch(`${origin}/admin/api/bundles?name=hello.zip`, {
      method: "POST",
      headers,
      body: hello("2.0"),
    });
    expect(upload.ok, await upload.text()).toBe(true);
    expect(await text("/")).toContain("<li>Hello 2.0</li>");

    const admin = createAdminClient({ url: `${origin}/admin/api`, token });
    const { id } = await admin.createJob({ pluginId: "Echo" });
    await vi.waitFor(async () => expect(await admin.getJob({ id })).toMatchObject({ status: "DONE" }), 30_000);

    for (const level of ["process", "sandbox"]) {
      await admin.isolateBundle({ id: "hello", level });
      expect(await text("/")).toContain("<li>Hello 2.0</li>");
    }
    await server.stop("SIGKILL");
  },
  120_000,
);
