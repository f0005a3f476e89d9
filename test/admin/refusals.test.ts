import { toNodeHandler } from "mortise/web";
import { expect, onTestFinished, test, vi } from "vitest";
import { working } from "../support/bundles.js";
import { listen, startWebSite } from "../support/web.js";

test("a 401, a 403 and a refused upload are logged, with who and from where, and with no secret", async () => {
  const site = await startWebSite({}, { handler: { guard: () => false }, admin: { uploadBytes: 10 } });
  const origin = await listen(toNodeHandler(site.web, site.admin));
  const post = (path, token, body) =>
    fetch(origin + path, { method: "POST", body, headers: { authorization: `Bearer ${token}` } });
  await post("/admin/api/scan?token=s3cret", "s3cret");
  await post("/admin/api/scan", "reader");
  await post("/admin/api/bundles?name=a%0Ab.zip", "writer", "more than ten bytes");
  await post("/admin/api/bundles?name=b.zip", "writer", "no zip");
  await post("/extensions/a/S/s3cret.servlet", "s3cret");
  await post("/admin/api/absent", "writer");
  expect(site.logger.lines).toEqual([
    'warn: Refused POST "/admin/api/scan" from 127.0.0.1: UNAUTHORIZED.',
    'warn: Refused POST "/admin/api/scan" by "reader" from 127.0.0.1: FORBIDDEN.',
    'warn: Refused the upload of "a\\nb.zip" by "writer" from 127.0.0.1: LIMIT_EXCEEDED.',
    expect.stringMatching(/^warn: Refused the upload of "b.zip" by "writer" from 127.0.0.1: [A-Z_]+\.$/),
    'warn: Refused POST "/extensions/a/S" from 127.0.0.1: status 403.',
  ]);
});

test("a flood of refusals is counted, hides no other kind, and leaves the audit trail alone", async () => {
  const site = await startWebSite({ "a.zip": working("a", "1.0") });
  await site.client.updateBundle({ id: "a", enabled: false });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  for (let count = 0; count < 1200; count++) await site.api("GET", `/bundles/${count}`, { as: "" });
  await site.api("GET", "/bundles", { as: "nobody" });
  expect([site.logger.lines.length, site.logger.lines.at(-1)]).toEqual([11, expect.stringContaining("FORBIDDEN")]);
  vi.advanceTimersByTime(60_000);
  vi.useRealTimers();
  for (const _ of [1, 2, 3]) await site.api("GET", "/bundles", { as: "" });
  expect(await site.client.listAudit()).toMatchObject([{ action: "disable" }]);
  await site.host.close();
  expect(site.logger.lines.slice(11)).toEqual([
    "warn: Requests refused with 401 in the last minute: 1190 more.",
    'warn: Refused GET "/admin/api/bundles": UNAUTHORIZED.',
    "warn: Requests refused with 401 in the last minute: 2 more.",
  ]);
});
