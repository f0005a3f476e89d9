import { FormatError, quote } from "../format-error.js";
import { firstRepeat } from "../spot-data.js";
import { withLines } from "../text/line-reader.js";
import { rowsOf } from "../text/rows.js";
import type { ReadOptions, Source } from "../text/source.js";
import { decodeValue, encodeLine, encodeValue } from "./escapes.js";

/** The records of an `rdata` or `pdata` file, by column. */
export interface Annotations {
  readonly ids: readonly number[];
  readonly columns: ReadonlyMap<string, readonly string[]>;
}

/** `lines` has the line of each record. */
export function parseAnnotations(
  source: Source,
  options: ReadOptions = {},
): Promise<Annotations & { readonly lines: readonly number[] }> {
  return withLines(source, options, async (reader) => {
    const isSkipped = (): boolean => reader.isBlank || reader.text.startsWith("#");
    while ((await reader.next()) && isSkipped());
    const [first = "", ...names] = reader.text
      .trimEnd()
      .split("\t")
      .map((name) => decodeValue(name.trim()));
    if (first.toUpperCase() !== "ID") throw reader.error(`The header must begin with "ID", not ${quote(first)}.`, 1);
    const repeat = firstRepeat(names);
    if (repeat !== undefined)
      throw reader.error(`The column ${quote(repeat)} is there twice.`, names.lastIndexOf(repeat) + 2);

    const width = names.length + 1;
    const columns = new Map(names.map((name) => [name, [] as string[]]));
    const lines = new Map<number, number>();
    while (reader.advance() || (await reader.next())) {
      if (isSkipped()) continue;
      const id = reader.id(width, "The ID");
      if (lines.has(id)) throw reader.errorInCell(`The ID ${id} is also on line ${lines.get(id)}.`);
      lines.set(id, reader.line);
      for (const cells of columns.values()) cells.push(decodeValue(reader.cell(width)));
      reader.endOfRow(width);
    }
    if (lines.size === 0) throw new FormatError("The file has a header, but no records.", { file: source.name });
    return { ids: [...lines.keys()], columns, lines: [...lines.values()] };
  });
}

export function* annotationsText({ ids, columns }: Annotations): Generator<string> {
  yield encodeLine(["ID", ...columns.keys()]);
  yield* rowsOf([ids, ...columns.values()], encodeValue);
}
