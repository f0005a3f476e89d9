import { readdirSync } from "node:fs";
import { request } from "node:http";
import { toNodeHandler } from "mortise/web";
import { expect, test, vi } from "vitest";
import { working } from "../support/bundles.js";
import { listen, startWebSite } from "../support/web.js";

test("an upload that stalls holds up no other change, and leaves nothing when it breaks off", async () => {
  const site = await startWebSite({ "a.zip": working("a", "1.0") });
  const handle = toNodeHandler(site.admin);
  const arrived = vi.fn(handle);
  const upload = request(`${await listen(arrived)}/admin/api/bundles?name=b.zip`, {
    method: "POST",
    headers: { authorization: "Bearer writer" },
  }).on("error", () => {});
  upload.write(working("b", "1.0").subarray(0, 100));
  await vi.waitFor(() => expect(arrived).toHaveBeenCalled(), 10_000);
  expect((await site.client.updateBundle({ id: "a", enabled: false })).state).toBe("disabled");
  upload.destroy();
  await vi.waitFor(
    () =>
      expect(site.logger.lines).toEqual([
        expect.stringMatching(/^warn: Refused the upload of "b.zip".*INVALID_ARGUMENT/),
      ]),
    10_000,
  );
  expect(readdirSync(site.directory)).toEqual(["a.zip"]);
});

test.each([
  ["has a bad name", "b.exe", 400],
  ["passes the limit with no Content-Length", "b.zip", 413],
])("a large upload that %s is answered before it has been read, and leaves nothing", async (_, name, status) => {
  const site = await startWebSite({}, { admin: { uploadBytes: 4 * 2 ** 20 } });
  const response = await fetch(`${await listen(toNodeHandler(site.admin))}/admin/api/bundles?name=${name}`, {
    method: "POST",
    headers: { authorization: "Bearer writer" },
    body: ReadableStream.from(Array(30).fill(Buffer.alloc(2 ** 20))),
    duplex: "half",
  });
  expect([response.status, (await response.json()).message]).toEqual([status, expect.stringMatching(/b\.exe|4194304/)]);
  expect(readdirSync(site.directory)).toEqual([]);
});
