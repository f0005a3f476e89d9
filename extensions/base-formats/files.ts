import { dirname } from "node:path";
import { readBaseFile } from "./basefile/read-base-file.js";
import { baseFileText } from "./basefile/write-base-file.js";
import { folderLocator } from "./bfs/locator.js";
import { readBfs } from "./bfs/read-bfs.js";
import { writeBfs } from "./bfs/write-bfs.js";
import { annotationNames, EXTERNAL_ID, INTERNAL_ID, type SpotData } from "./spot-data.js";
import { readTable, type TableOptions } from "./table/read-table.js";
import { tableText } from "./table/write-table.js";
import { writeWhole } from "./text/drafts.js";
import { withLines } from "./text/line-reader.js";
import { type Control, fileSource, type ReadOptions, type Source } from "./text/source.js";

export const FORMATS = ["tsv", "basefile-matrix", "basefile-serial", "bfs-matrix", "bfs-serial"] as const;

export type Format = (typeof FORMATS)[number];

/** By the first line that is not empty. What is neither of BASE's formats is taken for a table. */
export function detectFormat(source: Source, { charset }: ReadOptions = {}): Promise<"basefile" | "bfs" | "table"> {
  return withLines(source, { charset }, async (reader) => {
    while ((await reader.next()) && reader.isBlank);
    if (/^#?\s*BASEfile\s*$/i.test(reader.text)) return "basefile";
    return /^\s*BFSformat\b/i.test(reader.text) ? "bfs" : "table";
  });
}

/** Reads a file of any of the formats. For a BFS, `path` is its metadata file. */
export async function readSpotData(path: string, options: TableOptions = {}): Promise<SpotData> {
  const source = await fileSource(path);
  const format = await detectFormat(source, options);
  if (format === "bfs") return readBfs(source, folderLocator(dirname(path)), options);
  return format === "basefile" ? readBaseFile(source, options) : readTable(source, options);
}

/** The output appears whole or not at all. What the format has no place for is named in a note. */
export async function writeSpotData(
  data: SpotData,
  path: string,
  format: Format,
  control: Control = {},
): Promise<void> {
  const layout = format.endsWith("serial") ? "serial" : "matrix";
  if (format.startsWith("bfs")) return writeBfs(data, path, layout, control);
  await writeWhole(
    [[path, format === "tsv" ? tableText(data, control) : baseFileText(data, layout, control)]],
    control,
  );
  const lost = [...(format === "tsv" ? beyondTable(data) : []), ...data.extraFiles.map(({ source }) => source.name)];
  if (lost.length > 0) control.onNote?.(`Left out, because ${format} has no place for them: ${lost.join(", ")}.`);
  if (format === "tsv" && data.transform !== "NONE")
    control.onNote?.(`The values are ${data.transform}, which a table cannot say.`);
}

function beyondTable({ reporters: { columns, positions }, assays, extraValues }: SpotData): string[] {
  const shown = columns.has(EXTERNAL_ID) ? EXTERNAL_ID : INTERNAL_ID;
  return [
    ...(columns.has(shown) && positions.some((position, row) => position !== row + 1) ? ["positions"] : []),
    ...[...columns.keys()].filter((name) => name !== shown),
    ...(assays.some(({ parents }) => parents) ? ["parents"] : []),
    ...annotationNames(assays),
    ...extraValues.map(({ name }) => name),
  ];
}
