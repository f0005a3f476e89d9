import { createHash, randomBytes } from "node:crypto";
import { createReadStream, readdirSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { describe, expect, test, vi } from "vitest";
import { MANIFEST, manifest } from "../support/bundles.js";
import { project } from "../support/docs.js";
import { background, HEAP_OF_256_MB, lacks, run } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const MEGABYTE = 2 ** 20;
const HOST = `import { createServer } from "node:http";
  import { createHost } from "mortise";
  import { authorizeToken, createAdminHandler } from "mortise/admin";
  import { createWebHandler, toNodeHandler, withWeb } from "mortise/web";
  const host = await createHost(withWeb({ directory: "plugins" }));
  const handle = toNodeHandler(createWebHandler(host), createAdminHandler(host, { authorize: authorizeToken("writer") }));
  const server = createServer((request, response) => handle(request, response, () => response.end(String(process.resourceUsage().maxRSS * 1024))));
  server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));`;

async function hashOf(chunks) {
  const hash = createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

describe.skipIf(lacks("zip"))("under a heap of 256 MB", () => {
  test("an upload of 200 MB is installed and served back, in less than 400 MB of memory", async () => {
    const source = writeFiles(temporaryFolder(), {
      [MANIFEST]: manifest("", { id: "big", version: "1.0" }),
      "resources/data.bin": Buffer.alloc(200 * MEGABYTE, randomBytes(MEGABYTE + 1)),
    });
    expect((await run("zip", ["-q", "-0", "-r", "big.zip", "."], { cwd: source })).status).toBe(0);
    const cwd = project({ "host.mjs": HOST, "plugins/.keep": "" });
    const host = background([...HEAP_OF_256_MB, "host.mjs"], { cwd });
    const [url] = await vi.waitFor(() => /http:\S+(?=\n)/.exec(host.output).slice(), 30_000);

    const upload = request(`${url}/admin/api/bundles?name=big.zip`, {
      method: "POST",
      headers: { authorization: "Bearer writer" },
    });
    const answered = new Promise((resolve) => upload.on("response", resolve));
    await pipeline(createReadStream(join(source, "big.zip")), upload);
    expect(await json(await answered)).toMatchObject({ id: "big", state: "active" });
    expect(readdirSync(join(cwd, "plugins")).sort()).toEqual([".keep", "big.zip"]);
    expect(await hashOf((await fetch(`${url}/extensions/big/data.bin`)).body)).toBe(
      await hashOf(createReadStream(join(source, "resources/data.bin"))),
    );
    expect(Number(await (await fetch(url)).text()) / MEGABYTE).toBeLessThan(400);
  }, 300_000);
});
