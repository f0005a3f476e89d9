import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { createAdminClient } from "mortise/admin";
import { describe, expect, test, vi } from "vitest";
import { consumer, filesOf, ownVersion, USER_ENV } from "../support/consumer.js";
import { background, ROOT } from "../support/processes.js";
import { answer, freePort, servlets, sessionAt, webBundle, webExtension } from "../support/web.js";

const soon = (check) => vi.waitFor(check, 40_000);
const BODY = '{ "id": 12345678901234567890 }';
const BUNDLE = webBundle(
  "a",
  "1.0",
  webExtension("a.item", "menu.extensions", "FixedMenuItemFactory", "<title>Tax</title>"),
  {
    ...servlets(["Echo", "./echo.js"]),
    "echo.js":
      "export default class { async doPost(request) { return new Response(await new Request(request).text()); } }",
  },
);

/** Starts a recipe's server in an empty folder of the project. */
async function start(project, name, script) {
  const cwd = join(project.folder, name);
  mkdirSync(join(cwd, "plugins"), { recursive: true });
  const port = await freePort();
  const env = { ...USER_ENV, PORT: String(port), ADMIN_TOKEN: "writer" };
  const server = background([join(project.folder, script)], { cwd, env });
  const url = `http://127.0.0.1:${port}`;
  await soon(() => fetch(url).catch(() => expect.fail(server.output)));
  return { server, url, admin: createAdminClient({ url: `${url}/admin/api`, token: "writer" }) };
}

/** Uses all that a recipe sets up, then stops it while a console's stream is open. Gives its exit status. */
async function useAndStop({ server, url, admin }) {
  await admin.uploadBundle({ name: "a.zip", bytes: BUNDLE });
  await soon(async () => {
    const page = await fetch(url);
    expect([page.headers.get("content-type"), await page.text()]).toEqual([
      "text/html; charset=utf-8",
      expect.stringContaining("Tax"),
    ]);
  });
  const post = { method: "POST", body: BODY, headers: { "content-type": "application/json" } };
  expect(await answer(fetch(`${url}/extensions/a/Echo.servlet`, post))).toEqual([200, BODY]);
  for (const path of ["admin", "admin/console.js", "admin/console.events.js", "extensions/mortise.js"])
    expect([path, (await answer(fetch(`${url}/${path}`)))[0]]).toEqual([path, 200]);
  expect((await fetch(`${url}/admin/api/bundles`)).status).toBe(401);
  const events = await fetch(`${url}/admin/api/events`, { headers: { authorization: "Bearer writer" } });
  const ended = events.text().catch(() => {});
  const status = await server.stop();
  await ended;
  return status;
}

describe("the recipe for", () => {
  const project = consumer({ express: ownVersion("express"), fastify: ownVersion("fastify") });
  const startRecipe = (name) => {
    project.write({ [`${name}.mjs`]: filesOf(`docs/recipes/${name}.md`, ["server.mjs"])["server.mjs"] });
    return start(project, name, `${name}.mjs`);
  };

  test.each(["express", "fastify"])("%s serves a page, a servlet and the console, and stops", async (name) => {
    expect(await useAndStop(await startRecipe(name))).toBe(0);
  });

  test("node:cluster has every worker know of a sign-in, an upload and a sign-out", async () => {
    const started = await startRecipe("cluster");
    const onBoth = async (path, headers, expected) => {
      const seen = {};
      await soon(async () => {
        const response = await fetch(started.url + path, { headers: { ...headers, connection: "close" } });
        seen[response.headers.get("x-worker")] = await answer(response);
        expect(seen).toEqual({ 1: expected, 2: expected });
      });
    };
    const session = sessionAt(started.url);
    const cookie = await session.signIn();
    await onBoth("/admin/api/session", { cookie }, [200, expect.stringContaining('"admin"')]);
    await started.admin.uploadBundle({ name: "a.zip", bytes: BUNDLE });
    await onBoth("/", {}, [200, expect.stringContaining("Tax")]);
    await session.signOut(cookie);
    await onBoth("/admin/api/session", { cookie }, [401, expect.any(String)]);
    expect(await useAndStop(started)).toBe(0);
  });
});

describe("the recipe for NestJS", () => {
  const nest = ["common", "core", "platform-express"].map((name) => [`@nestjs/${name}`, "12.6.3"]);
  const others = { "reflect-metadata": "0.2.2", rxjs: "7.8.2", "@types/node": ownVersion("@types/node") };
  const project = consumer({ ...Object.fromEntries(nest), ...others }, { type: "module" });

  test("compiles, serves a page, a servlet and the console, and stops", async () => {
    const compilerOptions = {
      module: "nodenext",
      target: "es2023",
      strict: true,
      skipLibCheck: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      types: ["node"],
      rootDir: "src",
      outDir: "dist",
    };
    project.write({
      ...filesOf("docs/recipes/nestjs.md", ["src/mortise.module.ts", "src/main.ts"]),
      "tsconfig.json": JSON.stringify({ compilerOptions }),
    });
    await project.node([`${ROOT}node_modules/typescript/bin/tsc`]);
    // Once its hooks have run, Nest ends the process by the signal that it got.
    expect(await useAndStop(await start(project, "run", "dist/main.js"))).toBe(null);
  });
});
