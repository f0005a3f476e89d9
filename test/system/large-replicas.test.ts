import { randomBytes } from "node:crypto";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { storedZip } from "../../src/bundle/zip/stored-zip.js";
import { MANIFEST, manifest } from "../support/bundles.js";
import { definition, running, usePostgres } from "../support/jobs.js";
import { HEAP_OF_256_MB, ROOT, run } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const postgres = usePostgres();
const SIZE = 200e6;

function largeBundle() {
  const files = {
    [MANIFEST]: manifest(definition("Weighs"), { id: "large", version: "1.0" }),
    "index.js": `import { AbstractPlugin } from "mortise/jobs"; import fs from "node:fs";
      export class Weighs extends AbstractPlugin {
        ${running('response.setDone(String(fs.statSync(new URL("data", import.meta.url)).size));')}
      }`,
  };
  const folder = writeFiles(temporaryFolder(), files);
  for (let size = 0; size < SIZE; size += 1e6) appendFileSync(join(folder, "data"), randomBytes(1e6));
  const entries = [...Object.keys(files), "data"].map((path) => ({ path, location: join(folder, path) }));
  for (const piece of storedZip(entries)) appendFileSync(join(folder, "large.zip"), piece);
  return join(folder, "large.zip");
}

/** A host with folders of its own, which uploads `file` if there is one, and runs a job of that bundle. */
async function expectModestHost(url, file = "") {
  const code = `import fs from "node:fs"; import { createHost } from "mortise";
    import { jobsOf, withJobs } from "mortise/jobs"; import { withPostgres } from "mortise/postgres";
    const [directory, stateDirectory, url, file] = process.argv.slice(1);
    const host = await createHost(withPostgres(withJobs({ directory, stateDirectory }), url));
    if (file) await host.installFile("large.zip", fs.createReadStream(file));
    const { id } = await jobsOf(host).submit({ pluginId: "Weighs", owner: "someone" });
    const { message } = await jobsOf(host).wait(id);
    await host.close();
    console.log(JSON.stringify({ message, resident: process.resourceUsage().maxRSS * 1024 }));`;
  const flags = [...HEAP_OF_256_MB, "--input-type=module", "-e", code];
  const args = [...flags, temporaryFolder(), temporaryFolder(), url, file];
  const { status, stdout, stderr } = await run(process.execPath, args, { cwd: ROOT, timeout: 110_000 });
  expect(status, stderr).toBe(0);
  const { message, resident } = JSON.parse(stdout);
  expect(message).toBe(String(SIZE));
  expect(resident).toBeLessThan(400e6);
}

test("a 200 MB upload, and a job of it, take under 400 MB on its replica and on a new one", async () => {
  const url = await postgres.createDatabase();
  await expectModestHost(url, largeBundle());
  await expectModestHost(url);
}, 240_000);

test("so they do on SQLite", () => expectModestHost("", largeBundle()));
