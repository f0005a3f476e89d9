import { count, quote } from "../format-error.js";
import { type Assay, firstRepeat } from "../spot-data.js";
import type { BaseFileParser, Section } from "./base-file-parser.js";

/** Adds the assays of a `section assays` to those so far. */
export async function readAssays(section: Section, parser: BaseFileParser, assays: Map<number, Assay>): Promise<void> {
  const columns = section.getRequiredList("columns");
  const repeat = firstRepeat(columns);
  if (repeat !== undefined) throw section.error(`The column ${quote(repeat)} is there twice.`, "columns");
  const named = (name: string): string => parser.getRedefinedColumnName("assays", name);
  const [idAt, nameAt] = ["id", "name"].map((name) => section.getRequiredIndex("columns", named(name)));
  const parentsAt = columns.findIndex((name) => name.toLowerCase() === named("parents").toLowerCase());
  for (const name of section.getList("annotationColumns")) section.getRequiredIndex("columns", name);

  const before = assays.size;
  await section.forEachRow((row) => {
    const assay = {
      id: 0,
      name: "",
      parents: undefined as number[] | undefined,
      annotations: new Map<string, string>(),
    };
    for (const [index, column] of columns.entries()) {
      if (index === idAt) {
        assay.id = row.id(columns.length, "An assay's id");
        if (assays.has(assay.id)) throw row.errorInCell(`There is already an assay ${assay.id}.`);
        continue;
      }
      const text = row.cell(columns.length);
      if (index === nameAt) assay.name = text;
      else if (index !== parentsAt) assay.annotations.set(column, text);
      else if (/^\s*\d+\s*(\/\s*\d+\s*)*$/.test(text)) assay.parents = text.split("/").map(Number);
      else if (text.trim()) throw row.errorInCell(`${quote(text)} is not a list of ids joined by "/".`);
    }
    row.endOfRow(columns.length);
    assays.set(assay.id, assay);
  });
  const [declared, found] = [section.getHeader("count")?.trim(), assays.size - before];
  if (declared && Number(declared) !== found)
    throw section.error(`"count" says ${declared}, but the section has ${count(found, "assay")}.`, "count");
}
