// How long the lab's pages take once a file is in: node bench/lab-pages.js <a BASEfile or table>
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { printTable, timed } from "./measure.js";

const [file] = process.argv.slice(2);
if (!file) throw new Error("Name a file to import: npm run bench:lab -- <file>");
const folder = mkdtempSync(join(tmpdir(), "mortise-lab-"));
const server = spawn(process.execPath, ["examples/lab/dist/main.js"], { env: { PORT: "0", LAB_FOLDER: folder } });

try {
  let printed = "";
  while (!printed.includes("Drop")) printed += await once(server.stdout, "data");
  const [, url, password] = /(http\S+).*password (\S+)/s.exec(printed);
  const headers = {};
  const post = (path, body) => fetch(new URL(path, url), { method: "POST", body, headers, redirect: "manual" });
  const get = async (path) => {
    const response = await fetch(new URL(path, url), { headers });
    if (!response.ok) throw new Error(`${path} answered ${response.status}.`);
    return response.text();
  };
  const resultOf = async (submitted) => {
    const page = await get(submitted.headers.get("location"));
    if (page.includes('data-live="true"')) return sleep(200).then(() => resultOf(submitted));
    return /\/items\/(\d+)">Open the result/.exec(page)[1];
  };
  headers.cookie = (await post("/login", new URLSearchParams({ login: "root", password }))).headers.get("set-cookie");
  const form = new FormData();
  form.append("files", new Blob([readFileSync(file)]), basename(file));
  const source = await resultOf(await post("/import", form));
  const set = await resultOf(await post(`/items/${source}/run/QuantileNormalization`));
  const { rootId } = JSON.parse(await get(`/api/bioassay-sets/${set}`));

  const plot = (kind) => `/extensions/lab-plots/plot.servlet?set=${set}&kind=${kind}&assay=1`;
  const pages = {
    Experiment: `/items/${rootId}`,
    Overview: `/items/${rootId}/overview`,
    "List of sets": "/list/bioassayset",
    "Bioassay set": `/items/${set}`,
    "A normalizer's form": `/items/${set}/run/AverageNormalization`,
    "MA plot": plot("ma"),
    "Correction factor plot": plot("correction"),
    "Distribution plot": plot("distribution"),
    Download: `/extensions/lab-export/download.servlet?set=${set}`,
    "All reporters, as JSON": `/api/bioassay-sets/${set}/reporters`,
  };
  const rows = [["Page", "First time (ms)", "Again (ms)"]];
  for (const [name, path] of Object.entries(pages))
    rows.push([name, await timed(() => get(path)), await timed(() => get(path))]);
  printTable(rows);
} finally {
  server.kill();
  await once(server, "close");
  rmSync(folder, { recursive: true });
}
