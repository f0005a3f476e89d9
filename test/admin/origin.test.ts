import { expect, test } from "vitest";
import { startWebSite } from "../support/web.js";

const origin = "http://app.example";
const PROVEN = { origin, "mortise-console": "p", cookie: "mortise-console=p" };

test("behind a proxy, a page's origin is known by what the proxy forwards, or by the console's proof", async () => {
  const site = await startWebSite();
  for (const [headers, status] of [
    [{ origin }, 403],
    [{ origin, "x-forwarded-host": "App.example, inner" }, 200],
    [{ origin, "x-forwarded-host": "other.example, app.example" }, 403],
    [{ origin, forwarded: 'for=10.0.0.1;host="app.example", host=inner' }, 200],
    [PROVEN, 200],
    [{ ...PROVEN, cookie: "" }, 403],
    [{ ...PROVEN, "mortise-console": "guess" }, 403],
    [{ origin, "mortise-console": "", cookie: "mortise-console=" }, 403],
    [{ ...PROVEN, "sec-fetch-site": "same-site" }, 403],
  ])
    expect([headers, (await site.api("POST", "/scan", { headers })).status]).toEqual([headers, status]);
});

test("the cookie is Secure if the browser's own connection was", async () => {
  const site = await startWebSite();
  for (const [headers, secure] of [
    [{ "x-forwarded-proto": "https" }, true],
    [{ "x-forwarded-proto": "HTTPS, http" }, true],
    [{ "x-forwarded-proto": "http,https" }, false],
    [{ forwarded: "for=10.0.0.1;proto=https, proto=http" }, true],
    [{}, false],
  ]) {
    const cookie = (await site.api("POST", "/session", { headers })).headers.get("set-cookie");
    expect([headers, cookie.includes("; Secure")]).toEqual([headers, secure]);
  }
});
