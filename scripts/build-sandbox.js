// Bundles the program that runs inside QuickJS into one file of parts, each of which is loaded only when it is needed.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { parse } from "acorn";
import { build, transform } from "esbuild";

const INSIDE = "src/guest/sandbox/inside";
const OUT = "dist/guest/sandbox";

const MODULES = {
  mortise: "src/public.ts",
  "mortise/registry": "src/registry/index.ts",
  "mortise/web": "src/web/public.ts",
  "mortise/app": "src/app/public.ts",
};

/** The program is divided at these. Parsing a part takes many times its size, which a sandbox's memory never gives back. */
const DIVISIONS = [
  "src/factories/instantiate.ts",
  "src/runtime/isolation/protocol/decoder.ts",
  "src/runtime/isolation/protocol/peer.ts",
  "src/runtime/isolation/protocol/guest.ts",
  "src/runtime/modules/link/source-module.ts",
  "src/runtime/modules/module-graph.ts",
  "src/runtime/module-instance.ts",
];

/** Many bundles never need these, so each is loaded when one of its functions is first called. They export nothing else. */
const SELDOM = [
  "src/errors/nearest-name.ts",
  "src/errors/violations.ts",
  "src/factories/describe.ts",
  "src/factories/expansion.ts",
  "src/factories/schema-fields.ts",
  "src/registry/json-schema.ts",
];

/** What Mortise's own code imports, and the file in stand-ins/ that it gets there. */
const STAND_INS = [
  [/^zod(\/v4\/core)?$/, "zod"],
  [/^ajv$/, "ajv"],
  [/^node:util\/types$|\/(script|observed)\.js$/, "linking"],
  [/^node:fs$|\/decode-text\.js$/, "own-files"],
];

const standIns = {
  name: "stand-ins",
  setup(builder) {
    for (const [filter, name] of STAND_INS)
      builder.onResolve({ filter }, () => ({ path: resolve(`${INSIDE}/stand-ins/${name}.ts`) }));
  },
};

const lazyFunctions = {
  name: "lazy-functions",
  setup(builder) {
    builder.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
      const found = SELDOM.find((one) => resolve(one) === resolve(resolveDir, path).replace(/js$/, "ts"));
      return found && { path: found, namespace: "seldom" };
    });
    builder.onLoad({ filter: /./, namespace: "seldom" }, async ({ path }) => {
      const lazy = ([name, value]) => {
        if (typeof value !== "function" || /^class\b/.test(value))
          throw new Error(`${name} of ${path} is no function.`);
        return `export const ${name} = (...given) => natives.part("./${basename(path, ".ts")}.js").${name}(...given);`;
      };
      const exports = await import(`../${path.replace("src", "dist").replace(/ts$/, "js")}`);
      return { contents: Object.entries(exports).map(lazy).join("\n") };
    });
  },
};

/** Half of zod is its messages in other languages. */
const lazyLocales = {
  name: "lazy-locales",
  setup(builder) {
    builder.onResolve({ filter: /^\.\.\/locales\/index\.js$/ }, () => ({ path: "locales", namespace: "lazy" }));
    builder.onLoad({ filter: /^locales$/, namespace: "lazy" }, async () => {
      const lazy = (name) => `export const ${name} = () => natives.part("./zod-locales.js").exports.${name}();`;
      return {
        contents: Object.keys((await import("zod")).locales)
          .map(lazy)
          .join("\n"),
      };
    });
  },
};

async function exportedNames() {
  const { metafile } = await build({
    entryPoints: Object.values(MODULES),
    ...{ bundle: true, packages: "external", platform: "node", format: "esm" },
    ...{ outdir: OUT, write: false, metafile: true },
  });
  const namesOf = (path) => Object.values(metafile.outputs).find(({ entryPoint }) => entryPoint === path).exports;
  return Object.fromEntries(Object.entries(MODULES).map(([specifier, path]) => [specifier, namesOf(path)]));
}

function licences(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  return Array.from(folders, (folder) => {
    const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`));
    const file = readdirSync(folder).find((one) => /^licen[cs]e/i.test(one));
    return `${name} ${version}\n\n${readFileSync(`${folder}/${file}`, "utf8").trim()}\n`;
  }).join("\n\n");
}

function bundle(entryPoints, options) {
  return build({
    entryPoints: entryPoints.map((path) => (path.startsWith("src/") ? path : `${INSIDE}/${path}`)),
    ...{ entryNames: "[name]", tsconfig: "tsconfig.sandbox.json", legalComments: "none" },
    ...{ bundle: true, splitting: true, format: "esm", platform: "browser", target: "es2023" },
    ...{ outdir: OUT, write: false, metafile: true },
    ...options,
  });
}

/** QuickJS loads its own modules only by a promise. esbuild's CommonJS would give each export two functions. */
function asScript(text) {
  const nameOf = (node) => JSON.stringify(node.name ?? node.value);
  const rewrite = ({ type, source, specifiers, start, end }) => {
    if (type === "ImportDeclaration") {
      const names = specifiers.map(({ imported, local }) => `${nameOf(imported)}: ${local.name}`);
      return `var { ${names} } = require(${source.raw});`;
    }
    if (type !== "ExportNamedDeclaration") return text.slice(start, end);
    return `module.exports = { ${specifiers.map(({ exported, local }) => `${nameOf(exported)}: ${local.name}`)} };`;
  };
  return parse(text, { ecmaVersion: "latest", sourceType: "module" }).body.map(rewrite).join("\n");
}

/** The host reads a sandboxed bundle's markup with it. */
async function bundleTokenizer() {
  const path = "runtime/isolation/confinement/html-tokenizer";
  const { metafile } = await build({
    ...{ entryPoints: [`src/${path}.ts`], outfile: `dist/${path}.js` },
    ...{ bundle: true, format: "esm", target: "es2023", minify: true, metafile: true },
  });
  writeFileSync(`dist/${path}.licences.txt`, licences(Object.keys(metafile.inputs)));
}

export async function buildSandbox() {
  await bundleTokenizer();
  const define = { EXPORTED_NAMES: JSON.stringify(JSON.stringify(await exportedNames())) };
  const builds = await Promise.all([
    bundle(["main.ts", "parts/*.ts", ...DIVISIONS, ...SELDOM], {
      define,
      plugins: [standIns, lazyFunctions],
      minifySyntax: true,
    }),
    bundle(["libraries/*.ts"], { plugins: [lazyLocales], minify: true }),
  ]);
  const parts = builds
    .flatMap(({ outputFiles }) => outputFiles)
    // With no format, the names at the top level stay, for messages and stacks.
    .map(async ({ path, text }) => [`./${basename(path)}`, (await transform(asScript(text), { minify: true })).code]);
  writeFileSync(`${OUT}/program.json`, JSON.stringify(await Promise.all(parts)));
  writeFileSync(
    `${OUT}/program.licences.txt`,
    licences(builds.flatMap(({ metafile }) => Object.keys(metafile.inputs))),
  );
}
