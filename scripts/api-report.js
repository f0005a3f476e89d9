// Compares the built package's types with api/mortise.api.md. With --write, rewrites that report.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";

const localBuild = process.argv.includes("--write");
const entries = Object.entries(JSON.parse(readFileSync("package.json", "utf8")).exports).filter(([, one]) => one.types);

// The extractor takes one entry point. With each of ours as a namespace in it, a type they share is reported once.
const folder = resolve(mkdtempSync("dist/api-"));
const entry = resolve(folder, "all.d.ts");
const namespaces = entries.map(([subpath, { default: file }]) => {
  const name = subpath.replace(".", "mortise").replaceAll("/", "_");
  return `import * as ${name} from "../../${file}";\nexport { ${name} };\n`;
});
writeFileSync(entry, namespaces.join(""));

const ignore = { default: { logLevel: "none" } };
const config = ExtractorConfig.prepare({
  packageJsonFullPath: resolve("package.json"),
  configObject: {
    projectFolder: resolve("."),
    mainEntryPointFilePath: entry,
    compiler: {
      overrideTsconfig: { compilerOptions: { module: "NodeNext", target: "ES2023", types: ["node"] }, files: [entry] },
    },
    newlineKind: "lf",
    apiReport: {
      enabled: true,
      reportFileName: "mortise",
      reportFolder: resolve("api"),
      reportTempFolder: folder,
      includeForgottenExports: true,
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: "error" } },
      extractorMessageReporting: ignore,
      tsdocMessageReporting: ignore,
    },
  },
});
try {
  const messageCallback = (message) => Object.assign(message, { handled: message.category === "console" });
  const { errorCount, apiReportChanged } = Extractor.invoke(config, { localBuild, messageCallback });
  if (apiReportChanged && !localBuild)
    console.error(
      "The public API differs from api/mortise.api.md. Run `npm run api`, and see that this breaks nobody.",
    );
  if (errorCount > 0 || (apiReportChanged && !localBuild)) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true });
}
