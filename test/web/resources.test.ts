import { randomBytes } from "node:crypto";
import { get } from "node:http";
import { toNodeHandler } from "mortise/web";
import { expect, test } from "vitest";
import { fixed } from "../support/bundles.js";
import { answer, listen, startWebSite, webBundle } from "../support/web.js";

const bundle = (version, files = {}, head = {}) =>
  webBundle("a", version, "", { "resources/app.js": `// ${version}`, ...files }, head);

test("a bundle's resources are at its home, with their types", async () => {
  const big = randomBytes(3 * 2 ** 20);
  const site = await startWebSite(
    { "a.zip": bundle("1.0", { "resources/img/å b.png": big, "resources/data.unknown": "" }) },
    { root: "/app" },
  );
  const types = [];
  for (const path of ["app.js", "img/%C3%A5%20b.png", "data.unknown"])
    types.push((await site.get(`/app/extensions/a/${path}`, { method: "HEAD" })).headers.get("content-type"));
  expect(types).toEqual(["text/javascript; charset=utf-8", "image/png", "application/octet-stream"]);
  expect(big.equals(Buffer.from(await (await site.get("/app/extensions/a/img/%C3%A5%20b.png")).arrayBuffer()))).toBe(
    true,
  );
  expect((await site.get("/app/extensions/a/app.js", { method: "POST" })).status).toBe(405);
});

test("they are revalidated by ETag, are never stale after an update, and are gone when it is disabled", async () => {
  const site = await startWebSite({ "a.zip": bundle("1.0") });
  const { headers } = await site.get("/extensions/a/app.js");
  expect(headers.get("cache-control")).toContain("no-cache");
  const again = () =>
    answer(site.get("/extensions/a/app.js", { headers: { "if-none-match": `W/${headers.get("etag")}` } }));
  await site.change({ "a.zip": "a broken update" });
  expect(await again()).toEqual([304, ""]);
  await site.change({ "a.zip": bundle("2.0") });
  expect(await again()).toEqual([200, "// 2.0"]);
  await site.host.disable("a");
  expect((await again())[0]).toBe(404);
});

test("no URL reaches a file outside resources/", async () => {
  const site = await startWebSite({
    "a.zip": bundle("1.0", {
      "secret.js": "SECRET",
      "resources-private/secret.js": "SECRET",
      "resources/img/x.png": "",
    }),
  });
  const { port } = new URL(await listen(toNodeHandler(site.web)));
  // node:http sends the path as it is given, where fetch would tidy it.
  const raw = (path) =>
    new Promise((resolve) =>
      get({ host: "127.0.0.1", port, path }, (response) => resolve(response.resume().statusCode)),
    );
  const ups = [
    "../",
    "%2e%2e/",
    "..%2f",
    "%2e%2e%2f",
    "..%5c",
    "..\\",
    "%252e%252e/",
    "....//",
    "img/../../",
    "/../",
    "..;/",
    "%c0%ae%c0%ae/",
    "%00/../../",
    "",
    "/",
  ];
  const targets = ["secret.js", "META-INF/extensions.xml", "resources-private/secret.js", "../../../history.json"];
  const paths = [
    ...ups.flatMap((up) => targets.map((target) => `/extensions/a/${up}${target}`)),
    "/extensions/a",
    "/extensions/a/",
    "/extensions/a/img",
    "/extensions/a-private/secret.js",
  ];
  expect(await raw("/extensions/a/app.js")).toBe(200);
  for (const path of paths) expect([path, [400, 404].includes(await raw(path))]).toEqual([path, true]);
});

test('safe-resources="0" allows inline script for that bundle alone', async () => {
  const loose = webBundle("loose", "1.0", fixed("x", "x", { extra: '<about safe-resources="0"/>' }), {
    "resources/app.js": "",
  });
  const site = await startWebSite({ "a.zip": bundle("1.0"), "loose.zip": loose });
  const scriptPolicy = async (id) =>
    /script-src[^;]*/.exec((await site.get(`/extensions/${id}/app.js`)).headers.get("content-security-policy"))[0];
  expect([await scriptPolicy("a"), await scriptPolicy("loose")]).toEqual([
    "script-src 'self'",
    "script-src 'self' 'unsafe-inline'",
  ]);
});

test("the host can guard the routes by user and target", async () => {
  const handler = {
    user: (request) => request.headers.get("x-user"),
    guard: (_, { user, bundleId, path }) =>
      user ? `${user} ${bundleId} ${path}` === "owner a /app.js" : Response.redirect("http://localhost/login"),
  };
  const site = await startWebSite({ "a.zip": bundle("1.0") }, { handler });
  const status = async (headers) => (await site.get("/extensions/a/app.js", { headers })).status;
  expect([await status({}), await status({ "x-user": "other" }), await status({ "x-user": "owner" })]).toEqual([
    302, 403, 200,
  ]);
});
