// Compares the built package's types with the reports in api/, one for each entry point. With --write, rewrites them.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { CompilerState, Extractor, ExtractorConfig } from "@microsoft/api-extractor";

/** A shape of fewer lines is easier to read again than to look up. */
const WORTH_FOLDING = 3;

const entries = await readEntries();
const reports = new Map(entries.map((entry) => [`${entry.name.replaceAll("/", "-")}.api.md`, reportOf(entry)]));
const stored = new Map(readdirSync("api").map((file) => [file, readFileSync(join("api", file), "utf8")]));
for (const file of new Set([...reports.keys(), ...stored.keys()])) {
  if (!file.endsWith(".api.md") || reports.get(file) === stored.get(file)) continue;
  if (!process.argv.includes("--write")) {
    console.error(`The public API differs from api/${file}. Run \`npm run api\`, and see that this breaks nobody.`);
    process.exitCode = 1;
  } else if (reports.has(file)) writeFileSync(join("api", file), reports.get(file));
  else rmSync(join("api", file));
}

/** Each entry point, with every declaration that it exports or that can be reached from one. */
async function readEntries() {
  const { name, exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const typed = Object.entries(exports).filter(([, one]) => one.types);
  const files = typed.map(([, { types }]) => resolve(types));
  const folder = mkdtempSync(join(tmpdir(), "mortise-api-"));
  try {
    const compilerState = CompilerState.create(configOf(files[0], folder), { additionalEntryPoints: files });
    const messageCallback = (message) => Object.assign(message, { handled: message.category === "console" });
    const found = [];
    for (const [subpath, { types, default: code }] of typed) {
      const options = { localBuild: true, compilerState, messageCallback };
      if (Extractor.invoke(configOf(resolve(types), folder), options).errorCount > 0)
        throw new Error(`The declarations of ${types} have errors.`);
      found.push({
        name: subpath.replace(".", name),
        values: Object.keys(await import(pathToFileURL(code))),
        ...parse(readFileSync(join(folder, "entry.api.md"), "utf8")),
      });
    }
    return found;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function configOf(file, folder) {
  const ignore = { default: { logLevel: "none" } };
  const compilerOptions = { module: "NodeNext", target: "ES2023", lib: ["ES2023"], types: ["node"] };
  return ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: file,
      compiler: { overrideTsconfig: { compilerOptions, files: [file] } },
      newlineKind: "lf",
      apiReport: {
        enabled: true,
        reportFileName: "entry",
        reportFolder: folder,
        reportTempFolder: join(folder, "draft"),
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: "error" } },
        extractorMessageReporting: ignore,
        tsdocMessageReporting: ignore,
      },
    },
  });
}

/** Splits API Extractor's report, and drops its notes on what has a comment. */
function parse(report) {
  const code = /```ts\n(.*)```/s.exec(report)[1].replace(/^ *\/\/ (@public ?)?(\(undocumented\)|\(No @.*)?\n/gm, "");
  const blocks = code.trim().split(/\n\n+(?=\S)/);
  const imports = blocks[0].startsWith("import ") ? blocks.shift().split("\n") : [];
  const declarations = blocks.map((block) => ({
    name: /\b(?:class|const|enum|function|interface|let|namespace|type) ([\w$]+)/.exec(block)?.[1],
    exported: /^export /m.test(block),
    text: block.replace(/^export (?!\{)/m, ""),
  }));
  return { imports, declarations };
}

/** The entry point whose report has a declaration in full: the first to export it, or else the first to reach it. */
function homeOf({ text }) {
  const first = (test) => entries.find(({ declarations }) => declarations.some(test));
  return first((one) => one.text === text && one.exported) ?? first((one) => one.text === text);
}

function reportOf(entry) {
  const exported = entry.declarations.filter((one) => one.exported);
  const reached = entry.declarations.filter((one) => !one.exported);
  const unexported = reached.filter((one) => homeOf(one) === entry);
  const mentioned = new Set([...exported, ...unexported].flatMap(({ text }) => text.match(/[\w$]+/g)));
  const imports = [
    ...entry.imports.filter((line) => mentioned.has(/([\w$]+)(?: \})? from /.exec(line)?.[1])),
    ...reached
      .filter((one) => homeOf(one) !== entry && mentioned.has(one.name))
      .map((one) => `// ${one.name}: see ${homeOf(one).name}`),
  ];
  // API Extractor shows `export type { SomeClass }` as it shows `export { SomeClass }`.
  const asExport = ({ name, text }) =>
    /^(abstract class|class|const|function) /m.test(text) && !entry.values.includes(name)
      ? `// Only its type is exported.\nexport ${fold(text)}`
      : fold(text).replace(/^(?!\/\/|export )/m, "export ");
  const section = (title, blocks, gap) =>
    blocks.length ? [`## ${title}`, `\`\`\`ts\n${blocks.join(gap)}\n\`\`\``] : [];
  const parts = [
    `# ${entry.name}`,
    "Written by `npm run api`. `...Name.path` stands for the members of the shape at that path, further up.",
    ...section("Exported", exported.map(asExport), "\n\n"),
    ...section(
      "Reachable, but not exported",
      unexported.map(({ text }) => fold(text)),
      "\n\n",
    ),
    ...section("Declared elsewhere", imports, "\n"),
  ];
  return `${parts.join("\n\n")}\n`;
}

/**
 * A constant's inferred type spells out a shape wherever it is used. This spells it out once, and afterwards refers
 * to that place, also from a shape that only adds members. Nothing is lost: each reference can be expanded again.
 */
function fold(text) {
  if (!text.startsWith("const ")) return text;
  const shapes = [];
  const foldShapes = (code, path) =>
    code.replace(/^( *)(\S.*\{)\n((?:\1 .*\n)+)(?=\1\})/gm, (_, indent, head, body) => {
      const key = /^(?:const |readonly )?([\w$]+)\??:/.exec(head)?.[1] ?? `(${shapes.length})`;
      const here = path ? `${path}.${key}` : key;
      const lines = body.split("\n").slice(0, -1);
      const members = lines.map((line) => `${line.slice(indent.length)}\n`).join("");
      const [same] = shapes.filter((one) => members.startsWith(one.members)).sort((a, b) => b.length - a.length);
      const rest = lines.slice(same?.length ?? 0).map((line) => `${line}\n`);
      const folded = (same ? `${indent}    ...${same.path};\n` : "") + foldShapes(rest.join(""), here);
      if (rest.length > 0 && lines.length >= WORTH_FOLDING) shapes.push({ path: here, members, length: lines.length });
      return `${indent}${head}\n${folded}`;
    });
  return foldShapes(text, "").replace(/\{\n *(\.\.\.\S+);\n *\}/g, "{ $1 }");
}
