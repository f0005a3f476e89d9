// Imports point down the list of layers, never up. Cycles are Biome's to find (noImportCycles).
import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";

const LAYERS = [
  "cli",
  "testing",
  "admin",
  "postgres",
  "app",
  "web",
  "jobs",
  "index",
  "public",
  "host",
  "manager",
  "bundle",
  "manifest",
  "factories",
  "registry",
];
const IMPORT = /^(?:import|export)\b[^;"]*?(?:from )?"([^"]+)";$|\bimport\("([^"]+)"\)/gm;

const root = process.argv[2] ?? "src";
const layerOf = (path) => path.split("/")[0].replace(/\.[jt]s$/, "");

function* complaints(file) {
  const layer = layerOf(file);
  if (!LAYERS.includes(layer)) yield "is in no layer; add its folder to scripts/check-imports.js";
  for (const [statement, ...found] of readFileSync(`${root}/${file}`, "utf8").matchAll(IMPORT)) {
    if (/^export (const|type \w+ =)/.test(statement)) continue;
    const specifier = found[0] ?? found[1];
    if (specifier.startsWith(".")) {
      const target = layerOf(posix.join(posix.dirname(file), specifier));
      if (LAYERS.indexOf(target) < LAYERS.indexOf(layer)) yield `imports ${specifier}, which is above ${layer}`;
    } else if (layer === "registry" && isBuiltin(specifier)) {
      yield `imports ${specifier}, but the registry must run in a browser`;
    }
  }
}

const files = readdirSync(root, { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /\.tsx?$/.test(file));
const found = files.flatMap((file) => [...complaints(file)].map((text) => `${root}/${file} ${text}`));
console.log(found.join("\n") || `Imports point down in all ${files.length} files.`);
process.exitCode = found.length > 0 ? 1 : 0;
