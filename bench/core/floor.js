// What a start costs with no Mortise in it: node floor.js <folder> <state directory of an earlier start>
import { hash } from "node:crypto";
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import { timed } from "../measure.js";

const [folder, state] = process.argv.slice(2);
const require = createRequire(import.meta.url);
const paths = fs.readdirSync(join(folder, "plugins")).map((name) => join(folder, "plugins", name));

const restart = await timed(() => {
  for (const path of paths) fs.statSync(path, { bigint: true });
  const lines = fs.readFileSync(join(state, "cache/files"), "utf8").split("\n").slice(1, -1);
  return [lines.map((line) => JSON.parse(line)), JSON.parse(fs.readFileSync(join(state, "history.json"), "utf8"))];
});

// Unzip, hash, parse and keep a durable copy. Nothing is validated or registered.
const first = await timed(async () => {
  const [AdmZip, { XMLParser }] = [require("adm-zip"), require("fast-xml-parser")];
  const parser = new XMLParser({ preserveOrder: true, ignoreAttributes: false, parseTagValue: false, jPath: false });
  const copies = fs.mkdtempSync(join(folder, "floor-"));
  const syncs = [];
  for (const path of paths) {
    const bytes = fs.readFileSync(path);
    const zip = new AdmZip(bytes);
    const [manifest, code] = [zip.readFile("META-INF/extensions.xml"), zip.readFile("index.js")];
    parser.parse(manifest.toString());
    const descriptor = fs.openSync(join(copies, hash("sha256", manifest) + hash("sha256", code)), "w");
    fs.writeFileSync(descriptor, bytes);
    syncs.push(promisify(fs.fsync)(descriptor).then(() => fs.closeSync(descriptor)));
    if (syncs.length > 64) await syncs.shift();
  }
  await Promise.all(syncs);
});
console.log(JSON.stringify({ first, restart }));
