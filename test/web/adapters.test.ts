import { createHmac } from "node:crypto";
import { gzipSync } from "node:zlib";
import cookie from "@fastify/cookie";
import express from "express";
import fastify from "fastify";
import { toFastifyPlugin, toNodeHandler } from "mortise/web";
import { expect, onTestFinished, test, vi } from "vitest";
import { answer, listen, servlets, startWebSite, webBundle } from "../support/web.js";

const PATH = "/extensions/a/S.servlet";
const siteWith = (members) =>
  startWebSite({
    "a.zip": webBundle("a", "1.0", "", {
      ...servlets(["S", "./s.js"]),
      "s.js": `import probe from "probe"; export default class { ${members} }`,
    }),
  });

function serveFastify(site, prepare = () => {}) {
  const app = fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  prepare(app);
  return app.register(toFastifyPlugin(site.web, site.admin)).listen({ port: 0, host: "127.0.0.1" });
}

const SERVERS = {
  "node:http": (site) => listen(toNodeHandler(site.web)),
  Express: (site) => listen(express().use(express.text(), toNodeHandler(site.web))),
  Fastify: serveFastify,
};

test.each(Object.keys(SERVERS))("in %s, a servlet can copy its request and send it on", async (name) => {
  const site = await siteWith(`async doPost(request) {
    const copy = new Request(request.clone(), { headers: { "x-copy": "yes" } });
    const sent = await fetch(new Request(probe.upstream, request));
    return Response.json([copy.headers.get("x-copy"), await copy.text(), await sent.text()]); }
    doGet(request) { return new Response(new Request(request).headers.get("x-word")); }`);
  site.probe.upstream = await listen((request, response) => request.pipe(response));
  const url = (await SERVERS[name](site)) + PATH;
  expect(await (await fetch(url, { method: "POST", body: "sent" })).json()).toEqual(["yes", "sent", "sent"]);
  expect(await answer(fetch(url, { headers: { "x-word": "word" } }))).toEqual([200, "word"]);
});

test.each(Object.keys(SERVERS))("in %s, a servlet hears that its visitor has left", async (name) => {
  const site = await siteWith(`doGet({ signal }) { signal.onabort = () => probe.trace.push("aborted");
    return new Response(new ReadableStream({ cancel() { probe.trace.push("cancelled"); } })); }`);
  const leaving = new AbortController();
  const response = await fetch((await SERVERS[name](site)) + PATH, leaving);
  globalThis.gc();
  leaving.abort();
  await expect(response.text()).rejects.toThrow();
  await vi.waitFor(() => expect(site.trace.toSorted()).toEqual(["aborted", "cancelled"]), 10_000);
});

const SIGNING = `async doPost(request) { return new Response(probe.sign(Buffer.from(await request.arrayBuffer()))); }`;
const sign = (bytes) => createHmac("sha256", "key").update(bytes).digest("hex");

test.each([
  ["application/json", '{ "id": 12345678901234567890,\n "a": 1.0, "a": "\\u00e5" }', {}],
  ["application/json", gzipSync('{ "a": 1 }'), { "content-encoding": "gzip" }],
  ["application/json", "", {}],
  ["application/x-www-form-urlencoded", "a[b]=1&c=%20+&a[d][]=2", {}],
  ["text/plain; charset=latin1", Buffer.from([0xe5, 0xff]), {}],
  ["application/octet-stream", Buffer.from([0, 1, 255]), {}],
])("after Express has parsed %s (%#), a servlet gets the bytes that were sent", async (type, body, headers) => {
  const site = await siteWith(SIGNING);
  site.probe.sign = sign;
  const parsers = [express.json(), express.urlencoded({ extended: true }), express.text(), express.raw()];
  const origin = await listen(express().use(parsers, toNodeHandler(site.web)));
  const response = fetch(origin + PATH, { method: "POST", body, headers: { "content-type": type, ...headers } });
  expect(await answer(response)).toEqual([200, sign(body)]);
});

test("where the bytes are gone, the log says how to mount the handlers, and the admin API uses what was parsed", async () => {
  const site = await siteWith(SIGNING);
  site.probe.sign = sign;
  const origin = await listen(express().use(express.json({ limit: "20mb" }), toNodeHandler(site.web, site.admin)));
  const send = (method, path) =>
    fetch(origin + path, {
      method,
      body: `{"enabled": false${" ".repeat(17 * 2 ** 20)}}`,
      headers: { "content-type": "application/json" },
    });
  expect((await send("POST", PATH)).status).toBe(500);
  expect(site.logger.lines).toEqual([expect.stringContaining("before the body parser")]);

  const moved = express().use(express.json(), (request, _response, next) => {
    request.url = request.originalUrl = "/admin/api/bundles/a";
    next();
  });
  const response = await fetch(`${await listen(moved.use(toNodeHandler(site.admin)))}`, {
    method: "PATCH",
    body: '{ "enabled": false }',
    headers: { "content-type": "application/json", authorization: "Bearer writer" },
  });
  expect([response.status, site.states()]).toEqual([200, ["a.zip 1.0 disabled"]]);
});

const SETTING = `doGet() { return new Response("body", { headers: [["set-cookie", "a=1"], ["set-cookie", "b=2"], ["vary", "Accept"], ["x-both", "servlet"]] }); }`;
const EARLIER = { "x-earlier": "kept", "x-both": "middleware", vary: "Origin" };

test.each([
  [
    "Express middleware",
    (site) =>
      listen(
        express().use(
          (_request, response, next) => response.set(EARLIER).cookie("session", "s") && next(),
          toNodeHandler(site.web, site.admin),
        ),
      ),
  ],
  [
    "a Fastify hook",
    (site) =>
      serveFastify(site, (app) =>
        app
          .register(cookie)
          .addHook("preHandler", async (_request, reply) => void reply.headers(EARLIER).setCookie("session", "s")),
      ),
  ],
])("the headers and cookies that %s has set are kept", async (_, serve) => {
  const origin = await serve(await siteWith(SETTING));
  const cookiesOf = ({ headers }) => headers.getSetCookie().map((one) => /^[a-z-]+/.exec(one)[0]);
  const response = await fetch(origin + PATH);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "x-earlier": "kept",
    "x-both": "servlet",
    vary: "Origin, Accept",
  });
  expect([cookiesOf(response).sort(), await response.text()]).toEqual([["a", "b", "session"], "body"]);
  const signIn = await fetch(`${origin}/admin/api/session`, {
    method: "POST",
    headers: { authorization: "Bearer writer" },
  });
  expect(cookiesOf(signIn).sort()).toEqual(["mortise-admin", "session"]);
  const missing = await fetch(`${origin}/extensions/a/absent`);
  expect([missing.status, missing.headers.get("x-earlier"), cookiesOf(missing)]).toEqual([404, "kept", ["session"]]);
});
