// Checks the imports of src/, type imports too. Cycles of values between files are Biome's to find (noImportCycles).
import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";

/** Each may import only those after it. */
const LAYERS = `guest cli testing admin postgres schedule app web jobs index public host
  manager runtime resolve sources store storage bundle manifest factories registry system async errors`.split(/\s+/);
const IN_BROWSER = ["registry", "async", "errors"];
/** The released types refer to each other: a `Bundle` hands out invokers, whose iterators name their `Bundle`. */
const PART_OF_PARENT = ["registry/dispatch"];
const IMPORT = /^(?:import|export)\b[^;"=(]*?(?:from )?"([^"]+)";$|\bimport\("([^"]+)"\)/gm;

const root = process.argv[2] ?? "src";
const withoutEnding = (path) => path.replace(/\.[jt]sx?$/, "");
const layerOf = (path) => path.split("/")[0];
const isAbove = (layer, other) => LAYERS.indexOf(layer) < LAYERS.indexOf(other);

function* complaintsOf({ from, to, specifier }) {
  const layer = layerOf(from);
  if (to === undefined) {
    if (IN_BROWSER.includes(layer) && isBuiltin(specifier)) yield `but ${layer} must run in a browser`;
  } else if (isAbove(layerOf(to), layer)) {
    yield `which is above ${layer}`;
  } else if (layerOf(to) === "manager" && isAbove(layer, "index") && to !== "manager/internals") {
    yield "but outer layers use the manager through index.js and manager/internals.js";
  } else if (/^runtime\/(modules\/|in-process)/.test(to) && layer !== "runtime" && layer !== "guest") {
    yield "but a bundle's code is loaded only through a Runtime";
  }
}

/** For each file and subfolder of a folder, those beside it that it imports. A subfolder's name ends in "/". */
function siblingGraph(imports) {
  const graph = new Map();
  const partsOf = (path) =>
    PART_OF_PARENT.reduce((text, folder) => text.replace(`${folder}/`, `${folder}:`), path).split(/(?<=\/)/);
  for (const { from, to } of imports) {
    if (to === undefined || layerOf(from) !== layerOf(to)) continue;
    const [source, target] = [partsOf(from), partsOf(to)];
    const depth = source.findIndex((part, index) => part !== target[index]) + 1;
    const [a, b] = [source, target].map((parts) => parts.slice(0, depth).join(""));
    graph.set(a, (graph.get(a) ?? new Set()).add(b));
  }
  return graph;
}

/** The shortest way from `start` back to it. */
function cycleThrough(start, graph) {
  const paths = new Map([[start, [start]]]);
  for (const [node, path] of paths) {
    for (const next of graph.get(node) ?? []) {
      if (next === start) return [...path, start];
      if (!paths.has(next)) paths.set(next, [...path, next]);
    }
  }
  return undefined;
}

const files = readdirSync(root, { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /\.tsx?$/.test(file));
const imports = files.flatMap((file) =>
  Array.from(readFileSync(`${root}/${file}`, "utf8").matchAll(IMPORT), ([, declared, dynamic]) => {
    const specifier = declared ?? dynamic;
    const to = specifier.startsWith(".") ? withoutEnding(posix.join(posix.dirname(file), specifier)) : undefined;
    return { file, from: withoutEnding(file), to, specifier };
  }),
);
const graph = siblingGraph(imports);
const found = [
  ...files
    .filter((file) => !LAYERS.includes(layerOf(withoutEnding(file))))
    .map((file) => `${root}/${file} is in no layer; add its folder to scripts/check-imports.js`),
  ...imports.flatMap((one) =>
    Array.from(complaintsOf(one), (text) => `${root}/${one.file} imports ${one.specifier}, ${text}`),
  ),
  ...[...graph.keys()]
    .map((node) => node.endsWith("/") && cycleThrough(node, graph))
    .filter(Boolean)
    .map((cycle) => `${root}/${cycle[0]} is in a cycle: ${cycle.join(" -> ")}`),
];
console.log(found.join("\n") || `Imports point one way in all ${files.length} files.`);
process.exitCode = found.length > 0 ? 1 : 0;
