import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import AdmZip from "adm-zip";

/** 20 KB: ten factories, and functions that differ from those of every other bundle. */
function codeOf(bundle, version) {
  const parts = Array.from(
    { length: 10 },
    (_, index) => `export class Factory${index} {
  title = "";
  getActions() {
    return [{ title: ${index === 0 ? `"${version}"` : "this.title"} }];
  }
}\n`,
  );
  for (let index = 0, size = parts.join("").length; size < 20_000; size += parts.at(-1).length) {
    parts.push(`export function step${index++}(items, options = {}) {
  const kept = items.filter((item) => item.width > ${bundle + index});
  return kept.map((item) => ({ ...options, ...item, label: "Step ${index} of ${bundle}" }));
}\n`);
  }
  return parts.join("");
}

function zipOf(bundle, version) {
  const extensions = Array.from(
    { length: 10 },
    (
      _,
      index,
    ) => `  <extension id="bundle${bundle}.item${index}" extends="bench.point${bundle + index === 0 ? 10 : index}">
    <index>${index}</index>
    <action-factory>
      <factory-class>./index.js#Factory${index}</factory-class>
      <parameters><title>Item ${index} of ${bundle}</title></parameters>
    </action-factory>
  </extension>\n`,
  );
  const manifest = `<?xml version="1.0" encoding="UTF-8"?>
<extensions xmlns="http://base.thep.lu.se/extensions.xsd" id="bundle${bundle}">
  <about><name>Bundle ${bundle}</name><version>${version}</version></about>
${extensions.join("")}</extensions>\n`;
  const archive = new AdmZip();
  archive.addFile("META-INF/extensions.xml", Buffer.from(manifest));
  archive.addFile("index.js", Buffer.from(codeOf(bundle, version)));
  return archive.toBuffer();
}

/** The zips in plugins/, the same code in modules/, and later versions of the first zip in updates/. */
export function writeBundles(folder, count) {
  for (const name of ["plugins", "modules", "updates"]) mkdirSync(join(folder, name), { recursive: true });
  for (let bundle = 0; bundle < count; bundle++) {
    writeFileSync(join(folder, "plugins", `bundle${bundle}.zip`), zipOf(bundle, "1.0"));
    writeFileSync(join(folder, "modules", `bundle${bundle}.mjs`), codeOf(bundle, "1.0"));
  }
  for (let minor = 1; minor <= 9; minor++)
    writeFileSync(join(folder, "updates", `1.${minor}.zip`), zipOf(0, `1.${minor}`));
}
