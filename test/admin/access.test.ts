import { authorizeToken, createAdminHandler } from "mortise/admin";
import { expect, test } from "vitest";
import { working } from "../support/bundles.js";
import { thrownBy } from "../support/site.js";
import { startWebSite } from "../support/web.js";

const files = { "a.zip": working("a", "1.0") };

/** Every route that the API describes. */
async function routesOf(site) {
  const { paths } = await (await site.api("GET", "/openapi.json")).json();
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [method.toUpperCase(), path.replace("{id}", "a")]),
  );
}

test("the handler cannot be built without authorize, nor that with an empty token", async () => {
  const { host } = await startWebSite();
  for (const build of [
    () => createAdminHandler(host),
    () => createAdminHandler(host, {}),
    () => authorizeToken(" "),
    () => authorizeToken(undefined),
  ]) {
    expect(thrownBy(build).code).toBe("INVALID_ARGUMENT");
  }
});

test("no route answers without authorization, and only write permission changes anything", async () => {
  const site = await startWebSite(files);
  const routes = await routesOf(site);
  expect(routes.length).toBeGreaterThan(30);
  for (const [method, path] of [
    ...routes,
    ["GET", ""],
    ["GET", "/"],
    ["GET", "/absent"],
    ["HEAD", "/bundles"],
    ["OPTIONS", "/bundles"],
    ["GET", "/bundles/"],
  ]) {
    const status = async (as) =>
      (await site.api(method, path, { as, body: method === "PATCH" ? { enabled: false } : undefined })).status;
    expect([method, path, await status(""), await status("wrong"), await status("nobody")]).toEqual([
      method,
      path,
      401,
      401,
      403,
    ]);
    if (["POST", "PATCH", "DELETE"].includes(method) && path !== "/session")
      expect([path, await status("reader")]).toEqual([path, 403]);
  }
  expect([
    site.states(),
    await site.client.listAudit(),
    (await site.api("GET", "/bundles", { as: "reader" })).status,
  ]).toEqual([["a.zip 1.0 active"], [], 200]);
});

test.each([
  ["throws", () => Promise.reject(new Error("database is away"))],
  ["throws what is no Error", () => Promise.reject("away")],
  ["answers true", () => true],
])("an authorize that %s lets nobody in", async (_, authorize) => {
  const site = await startWebSite(files, { admin: { authorize } });
  const response = await site.api("GET", "/bundles");
  expect([response.status, await response.json()]).toMatchObject([
    500,
    { code: "INTERNAL", message: expect.not.stringContaining("away") },
  ]);
});

test.each([
  [{ "sec-fetch-site": "cross-site" }, 403],
  [{ "sec-fetch-site": "same-site" }, 403],
  [{ origin: "http://localhost:81" }, 403],
  [{ origin: "null" }, 403],
  [{ "sec-fetch-site": "same-origin", origin: "https://app.example" }, 200],
  [{ origin: "http://localhost" }, 200],
])("a change with the headers %o gets %i", async (headers, status) => {
  const site = await startWebSite(files);
  expect((await site.api("PATCH", "/bundles/a", { headers, body: { enabled: false } })).status).toBe(status);
  expect(site.titles()).toHaveLength(status === 200 ? 0 : 1);
});

test("a token is exchanged for a cookie, which lasts until sign-out or until the token is withdrawn", async () => {
  let token = "writer";
  const site = await startWebSite(files, { admin: { authorize: (request) => authorizeToken(token)(request) } });
  const signIn = async () => (await site.api("POST", "/session")).headers.get("set-cookie");
  const status = async (cookie, method = "GET") =>
    (await site.api(method, "/session", { as: "", headers: { cookie: cookie.split(";")[0] } })).status;
  const [first, second] = [await signIn(), await signIn()];
  expect(first).toMatch(/^mortise-admin=[\w-]{43}; Max-Age=\d+; HttpOnly; SameSite=Strict$/);
  expect([await status(first), await status(first, "DELETE"), await status(first), await status(second)]).toEqual([
    200, 200, 401, 200,
  ]);
  token = "another";
  expect(await status(second)).toBe(401);
});
