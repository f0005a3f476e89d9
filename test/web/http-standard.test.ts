import { randomBytes } from "node:crypto";
import { toNodeHandler } from "mortise/web";
import { expect, onTestFinished, test, vi } from "vitest";
import { answer, listen, servlets, startWebSite, webBundle } from "../support/web.js";

const SERVLET = `export default class {
  doGet(_, { pathInfo }) { return new Response(pathInfo ? new ReadableStream() : "text", { headers: { etag: '"v1"' } }); }
  doPut() { return new Response(null, { status: 405 }); } }`;

function siteWith(resources = {}) {
  const files = Object.entries({ "a.txt": "0123456789", ...resources }).map(([name, bytes]) => [
    `resources/${name}`,
    bytes,
  ]);
  return startWebSite(
    {
      "a.zip": webBundle("a", "1.0", "", {
        ...servlets(["S", "./s.js"]),
        "s.js": SERVLET,
        ...Object.fromEntries(files),
      }),
    },
    { limits: { unloadTimeout: 20 } },
  );
}

test("a resource answers ranges and preconditions", async () => {
  const site = await siteWith();
  const { headers } = await site.get("/extensions/a/a.txt");
  const etag = headers.get("etag");
  expect(headers.get("accept-ranges")).toBe("bytes");
  for (const [asked, ...expected] of [
    [{ range: "bytes=2-4" }, 206, "234", "bytes 2-4/10"],
    [{ range: "bytes=7-" }, 206, "789", "bytes 7-9/10"],
    [{ range: "bytes=8-99" }, 206, "89", "bytes 8-9/10"],
    [{ range: "bytes=-2" }, 206, "89", "bytes 8-9/10"],
    [{ range: "bytes=-500" }, 206, "0123456789", "bytes 0-9/10"],
    [{ range: "bytes=10-" }, 416, expect.any(String), "bytes */10"],
    [{ range: "bytes=0-1,5-6" }, 200, "0123456789", null],
    [{ range: "lines=1-2" }, 200, "0123456789", null],
    [{ range: "bytes=0-1", "if-range": etag }, 206, "01", "bytes 0-1/10"],
    [{ range: "bytes=0-1", "if-range": '"older"' }, 200, "0123456789", null],
    [{ "if-none-match": "*" }, 304, "", null],
    [{ "if-none-match": `"a,b", ${etag}`, range: "bytes=0-1" }, 304, "", null],
    [{ "if-match": '"older"' }, 412, "", null],
    [{ "if-match": etag }, 200, "0123456789", null],
  ]) {
    const response = await site.get("/extensions/a/a.txt", { headers: asked });
    expect([asked, ...(await answer(response)), response.headers.get("content-range")]).toEqual([asked, ...expected]);
  }
  expect((await site.get("/extensions/a/absent", { headers: { "if-none-match": "*" } })).status).toBe(404);
});

test("a large range arrives whole", async () => {
  const film = randomBytes(4 * 2 ** 20);
  const origin = await listen(toNodeHandler((await siteWith({ "film.mp4": film })).web));
  const response = await fetch(`${origin}/extensions/a/film.mp4`, { headers: { range: "bytes=1000-3000000" } });
  expect(Buffer.from(await response.arrayBuffer()).equals(film.subarray(1000, 3_000_001))).toBe(true);
});

test("a resource's type follows its ending, in either case", async () => {
  const types = {
    "a.PNG": "image/png",
    "a.mjs": "text/javascript; charset=utf-8",
    "a.vtt": "text/vtt; charset=utf-8",
    "a.wasm": "application/wasm",
    "a.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "a.constructor": "application/octet-stream",
  };
  const site = await siteWith(types);
  for (const [name, type] of Object.entries(types))
    expect((await site.get(`/extensions/a/${name}`)).headers.get("content-type")).toBe(type);
});

test("a servlet's ETag is compared for it", async () => {
  const site = await siteWith();
  const get = (tag) => answer(site.get("/extensions/a/S.servlet", { headers: { "if-none-match": tag } }));
  expect([await get('"v1"'), await get("*"), await get('"v0"')]).toEqual([
    [304, ""],
    [304, ""],
    [200, "text"],
  ]);
});

test("every 405 says what is allowed", async () => {
  const site = await siteWith();
  const origin = await listen(toNodeHandler(site.web, site.admin));
  for (const [path, allow] of [
    ["/extensions/a/a.txt", "GET, HEAD"],
    ["/extensions/mortise.js", "GET, HEAD"],
    ["/extensions/a/S.servlet", "GET, HEAD, PUT"],
    ["/admin/", "GET, HEAD"],
    ["/admin/api/bundles/a", "GET, HEAD, PATCH, DELETE"],
    ["/admin/api/scan", "POST"],
  ]) {
    const { status, headers } = await fetch(origin + path, {
      method: "PUT",
      headers: { authorization: "Bearer writer" },
    });
    expect([path, status, headers.get("allow")]).toEqual([path, 405, allow]);
  }
  expect((await site.api("PUT", "/absent")).status).toBe(404);
});

test("many open streams cause no warning of a leak", async () => {
  const warn = vi.spyOn(process, "emitWarning");
  onTestFinished(() => warn.mockRestore());
  const site = await siteWith();
  const open = [];
  for (let count = 0; count < 30; count++)
    open.push(await site.get("/extensions/a/S/stream.servlet"), await site.api("GET", "/events"));
  expect([new Set(open.map(({ status }) => status)), warn.mock.calls]).toEqual([new Set([200]), []]);
  await Promise.all(open.map(({ body }) => body.cancel()));
});
