import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./processes.js";
import { temporaryFolder, writeFiles } from "./site.js";

/** What libxml2 makes of each document, given the name of an XSD in schema/. */
export function xmllint(schema, documents) {
  const cwd = temporaryFolder();
  const names = documents.map((_, index) => `d${index}.xml`);
  writeFiles(cwd, Object.fromEntries(names.map((name, index) => [name, documents[index]])));
  const flags = ["--noout", "--nonet", "--schema", join(ROOT, "schema", schema)];
  const { stderr, error } = spawnSync("xmllint", [...flags, ...names], { cwd, encoding: "utf8", maxBuffer: 2 ** 26 });
  if (error) throw error;
  return names.map((name) => ({
    valid: stderr.includes(`${name} validates`),
    wellFormed: !new RegExp(`${name}:\\d+: parser error`).test(stderr),
  }));
}
