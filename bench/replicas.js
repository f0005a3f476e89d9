// How long an upload and a switch on one of three host processes take to show on the pages of all three.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createAdminClient } from "mortise/admin/client";
import { startPostgres } from "../test/support/postgres-server.js";

const ROUNDS = 20;
const COMMAND = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
const root = mkdtempSync(join(tmpdir(), "mortise-replicas-"));
const postgres = await startPostgres({ durable: true });
const env = { MORTISE_ADMIN_TOKEN: "bench", MORTISE_DATABASE_URL: await postgres.createDatabase() };
const children = ["a", "b", "c"].map((name) =>
  spawn(process.execPath, [COMMAND, "serve", "--port", "0", "--json", "--state", name], { cwd: root, env }),
);

const bundle = (title) =>
  Buffer.from(`<extensions id="a"><extension id="e" extends="net.sf.basedb.clients.web.menu.extensions"><action-factory>
    <factory-class>FixedMenuItemFactory</factory-class><parameters><title>${title}</title></parameters>
    </action-factory></extension></extensions>`);

try {
  const urls = await Promise.all(children.map(async ({ stdout }) => JSON.parse(await once(stdout, "data")).url));
  const timeUntil = async (change, title, shown) => {
    const began = performance.now();
    await change();
    for (const url of urls) while ((await (await fetch(url)).text()).includes(title) !== shown) await sleep(5);
    return performance.now() - began;
  };
  const times = { upload: [], disable: [] };
  for (let round = 0; round < ROUNDS; round++) {
    const admin = createAdminClient({ url: `${urls[round % 3]}admin/api`, token: "bench" });
    const title = `Round ${round}.`;
    times.upload.push(await timeUntil(() => admin.uploadBundle({ name: "a.xml", bytes: bundle(title) }), title, true));
    times.disable.push(await timeUntil(() => admin.updateBundle({ id: "a", enabled: false }), title, false));
    await timeUntil(() => admin.updateBundle({ id: "a", enabled: true }), title, true);
  }
  for (const [name, all] of Object.entries(times)) {
    all.sort((a, b) => a - b);
    console.log(`${name}: median ${Math.round(all[ROUNDS / 2])} ms, slowest ${Math.round(all.at(-1))} ms`);
  }
} finally {
  await Promise.all(children.map((child) => child.kill() && once(child, "exit")));
  await postgres.remove();
  rmSync(root, { recursive: true, force: true });
}
