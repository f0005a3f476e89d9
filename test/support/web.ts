import { once } from "node:events";
import { createServer } from "node:http";
import { createAdminClient, createAdminHandler } from "mortise/admin";
import { createWebHandler, withWeb } from "mortise/web";
import { onTestFinished } from "vitest";
import { extension, MANIFEST, manifest, zip } from "./bundles.js";
import { login, menu, Site } from "./site.js";

export const WEB = "net.sf.basedb.clients.web.";

const PRINCIPALS = new Map([
  ["Bearer writer", { user: "writer", permission: "write" }],
  ["Bearer reader", { user: "reader", permission: "read" }],
  ["Bearer nobody", { user: "nobody", permission: "none" }],
]);

export const authorize = (request) => PRINCIPALS.get(request.headers.get("authorization"));

export function webExtension(id, point, name, parameters = "") {
  return extension(id, name, parameters, { point: WEB + point });
}

export function servlets(...declared) {
  const one = ([name, type, more = ""]) =>
    `<servlet><servlet-name>${name}</servlet-name><servlet-class>${type}</servlet-class>${more}</servlet>`;
  return { "META-INF/servlets.xml": `<servlets>\n${declared.map(one).join("\n")}\n</servlets>` };
}

export function webBundle(id, version, body, files = {}, head = {}) {
  return zip({ [MANIFEST]: manifest(body, { id, version, ...head }), ...files });
}

/** A site whose host has the web points, with `get` for its resources and `api` and `client` for its admin API. */
export async function startWebSite(files = {}, { handler = {}, admin = {}, points = [], ...options } = {}) {
  const site = new Site(files);
  await site.start(withWeb({ points: [menu, login, ...points], shared: { probe: site.probe }, ...options }));
  const web = createWebHandler(site.host, handler);
  const adminHandler = createAdminHandler(site.host, { authorize, ...admin });
  const api = (method, path, { as = "writer", body = undefined, headers = {} } = {}) =>
    adminHandler(
      new Request(`http://localhost/admin/api${path}`, {
        method,
        duplex: "half",
        headers: { ...(as && { authorization: `Bearer ${as}` }), ...headers },
        body: body?.constructor === Object ? JSON.stringify(body) : body,
      }),
    );
  return Object.assign(site, {
    web,
    admin: adminHandler,
    api,
    client: createAdminClient({ url: "http://localhost/admin/api", token: "writer", fetch: adminHandler }),
    get: (path, init) => web(new Request(`http://localhost${path}`, init)),
  });
}

/** Serves on loopback until the test ends, and gives the origin. */
export async function listen(listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

export async function answer(pending) {
  const response = await pending;
  return [response.status, await response.text()];
}

/** Signs in at a server as the console does. `user` gives whose a cookie is, or the status of the refusal. */
export function sessionAt(base) {
  // A connection for each request, so that they are spread over a cluster's workers.
  const send = (method, headers) =>
    fetch(`${base}/admin/api/session`, { method, headers: { ...headers, connection: "close" } });
  return {
    signIn: async (token = "writer") =>
      (await send("POST", { authorization: `Bearer ${token}` })).headers.get("set-cookie").split(";")[0],
    signOut: (cookie) => send("DELETE", { cookie }),
    async user(cookie) {
      const response = await send("GET", { cookie });
      return (await response.json()).user ?? response.status;
    },
  };
}

/** A port of the loopback address that was free a moment ago, for a program that cannot say which it took. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}
