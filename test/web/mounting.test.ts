import express from "express";
import fastify from "fastify";
import { createAdminClient } from "mortise/admin";
import { originalRequest, toFastifyPlugin, toNodeHandler } from "mortise/web";
import { expect, onTestFinished, test } from "vitest";
import { answer, listen, servlets, startWebSite, webBundle } from "../support/web.js";

/** Each mounts the handlers under `prefix`, has middleware that logs someone in, and has a route of its own. */
const SERVERS = {
  "node:http": (handlers) => {
    const handle = toNodeHandler(...handlers);
    return listen((request, response) =>
      handle(Object.assign(request, { user: "guest" }), response, () => response.end("own")),
    );
  },
  Express: (handlers, prefix) => {
    const app = express().use(express.json(), express.urlencoded());
    app.use((request, _response, next) => Object.assign(request, { user: "guest" }) && next());
    app
      .use(prefix || "/", toNodeHandler(...handlers))
      .get(`${prefix}/own`, (_request, response) => response.send("own"));
    return listen(app);
  },
  Fastify: (handlers, prefix) => {
    const app = fastify({ forceCloseConnections: true });
    onTestFinished(() => app.close());
    app.addHook("onRequest", async (request) => void Object.assign(request, { user: "guest" }));
    app.register(toFastifyPlugin(...handlers), { prefix }).get(`${prefix}/own`, async () => "own");
    return app.listen({ port: 0, host: "127.0.0.1" });
  },
};

const BUNDLE = webBundle("a", "1.0", "", {
  ...servlets(["Echo", "./echo.js"]),
  "echo.js":
    "export default class { async doPost(request, { user }) { return new Response(user + ' ' + await request.text()); } }",
  "resources/a.txt": "resource",
});

test.each(
  Object.keys(SERVERS).flatMap((name) => [
    [name, ""],
    [name, "/tools/lab"],
  ]),
)("the handlers work in %s under the prefix %j", async (name, prefix) => {
  const globals = [Request, Response];
  const site = await startWebSite({}, { root: prefix, handler: { user: (request) => originalRequest(request).user } });
  const base = (await SERVERS[name]([site.web, site.admin], prefix)) + prefix;
  const client = createAdminClient({ url: `${base}/admin/api`, token: "writer" });
  const events = (
    await fetch(`${base}/admin/api/events`, { headers: { authorization: "Bearer reader" } })
  ).body.pipeThrough(new TextDecoderStream());

  expect((await client.uploadBundle({ name: "a.zip", bytes: BUNDLE })).state).toBe("active");
  expect(await answer(fetch(`${base}/extensions/a/a.txt`))).toEqual([200, "resource"]);
  for (const [type, body] of [
    ["application/json", '{"a":1}'],
    ["application/x-www-form-urlencoded", "a=1&a=2"],
    ["text/csv", "a,b"],
  ]) {
    expect(
      await answer(
        fetch(`${base}/extensions/a/Echo.servlet`, { method: "POST", body, headers: { "content-type": type } }),
      ),
    ).toEqual([200, `guest ${body}`]);
  }
  expect((await client.updateBundle({ id: "a", enabled: false })).state).toBe("disabled");
  expect([
    (await fetch(`${base}/extensions/a/a.txt`)).status,
    (await fetch(`${base}/admin/api/bundles`)).status,
  ]).toEqual([404, 401]);
  for (const page of [`${base}/admin`, `${base}/admin/`]) {
    const links = (await (await fetch(page, { redirect: "error" })).text()).match(/(?<==")[\w/]*console\.\w+/g);
    expect(links.map((link) => new URL(link, page).href)).toEqual([
      `${base}/admin/console.css`,
      `${base}/admin/console.js`,
    ]);
  }
  expect([await answer(fetch(`${base}/own`)), Request, Response]).toEqual([[200, "own"], ...globals]);

  await site.host.close();
  let heard = "";
  for await (const text of events) heard += text;
  expect(heard.match(/^event: change$/gm)).toHaveLength(2);
});

test.each(Object.keys(SERVERS))("under a prefix in %s, a servlet sees the URL that was asked for", async (name) => {
  const code = "export default class { doGet({ url }) { return new Response(url); } }";
  const bundle = webBundle("a", "1.0", "", { ...servlets(["Where", "./where.js"]), "where.js": code });
  const site = await startWebSite({ "a.zip": bundle }, { root: "/app" });
  const url = `${await SERVERS[name]([site.web], "/app")}/app/extensions/a/Where.servlet?x=1`;
  expect(await answer(fetch(url))).toEqual([200, url]);
});
