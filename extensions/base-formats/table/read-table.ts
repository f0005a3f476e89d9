import { pipeline } from "node:stream/promises";
import type { Options } from "csv-parse";
import { count, FormatError, quote } from "../format-error.js";
import { GrowingColumn, measureRows } from "../growing-column.js";
import { EXTERNAL_ID, type SpotData } from "../spot-data.js";
import type { ReadOptions, Source } from "../text/source.js";
import { utf8Lines } from "../text/utf8-lines.js";
import { decodeName } from "./names.js";
import { type DecimalMark, detectStyle, isNumeric, type NumberStyle, parseCell, SAY_WHICH } from "./numbers.js";
import { type Row, type Shape, shapeOf, usualWidth } from "./shape.js";

export interface TableOptions extends ReadOptions {
  /** Default: told from the first rows. */
  readonly decimal?: DecimalMark;
  /** A reporter may have several rows. Default: that is refused. */
  readonly replicates?: boolean;
}

/** The first that gives a table is taken, because a comma may also be a decimal mark, and a space part of a name. */
const DELIMITERS = ["\t", ";", ",", "|", " "];
const SAMPLE_ROWS = 200;

/** A TSV or CSV table with a row for each reporter and a column for each assay. */
export async function readTable(source: Source, options: TableOptions = {}): Promise<SpotData> {
  const file = source.name;
  const { delimiter, sample } = await findTable(source, options);
  const shape = shapeOf(sample, file);
  const cells = sample
    .filter(({ line }) => line > shape.header.line)
    .flatMap(({ cells: own, line }) => own.map((text, index) => ({ text, file, line, column: index + 1 })).slice(1));
  const style = detectStyle(cells, delimiter, options.decimal);
  const titles = shape.titles.filter(({ cells: [first = ""] }) => !/^sep=/i.test(first));
  if (titles.length > 0) options.onNote?.(`What is above line ${shape.header.line} of ${file} was taken as a title.`);

  const { assayNames, channels } = shape;
  if (shape.numbered)
    options.onNote?.(
      `The reporters of ${file} are only row numbers. If ${quote(assayNames[0] as string)} is not an assay, save it with row.names=FALSE.`,
    );
  const ids: string[] = [];
  const lines = new Map<string, number>();
  const length = assayNames.length * channels;
  const capacity = (await measureRows(source, options.signal))(length);
  const columns = Array.from({ length }, () => new GrowingColumn(capacity));
  await forEachRow(source, options, delimiter, (row) => {
    const { line } = row;
    if (line <= shape.header.line) return true;
    const id = readRow(row, ids.length, columns, style, shape, file);
    if (id !== "" && lines.has(id) && !options.replicates) {
      const reason = `The reporter ${quote(id)} is also on line ${lines.get(id)}. If they are replicate spots, give replicates=true.`;
      throw new FormatError(reason, { file, line, column: 1 });
    }
    lines.set(id, line);
    ids.push(id);
    return true;
  });
  const intensities = assayNames.map((_, assay) =>
    columns.slice(assay * channels, (assay + 1) * channels).map((column) => column.finish(ids.length)),
  );
  const last = ids.at(-1) as string;
  if (/^(grand )?(total|sum|mean|average)s?:?$/i.test(last) && summarizes(intensities[0]?.[0] as Float64Array)) {
    const reason = `The row ${quote(last)} sums up the others, and is not a reporter. Delete it.`;
    throw new FormatError(reason, { file, line: lines.get(last), column: 1 });
  }
  return {
    reporters: { positions: ids.map((_, row) => row + 1), columns: new Map([[EXTERNAL_ID, ids]]) },
    assays: assayNames.map((name, index) => ({ id: index + 1, name, annotations: new Map() })),
    intensities,
    transform: "NONE",
    extraValues: [],
    extraFiles: [],
    newDataCube: true,
  };
}

/** Whether the last value is the sum or the mean of the others, give or take rounding. */
function summarizes(column: Float64Array): boolean {
  const others = column.subarray(0, -1).filter((value) => !Number.isNaN(value));
  const sum = others.reduce((total, value) => total + value, 0);
  return [sum, sum / others.length].some((expected) => Math.abs((column.at(-1) as number) / expected - 1) < 0.01);
}

/** Gives the reporter's id. */
function readRow(
  { cells, line }: Row,
  row: number,
  columns: readonly GrowingColumn[],
  style: NumberStyle,
  { header }: Shape,
  file: string,
): string {
  const width = columns.length + 1;
  if (cells.length < width || cells.slice(width).some((cell) => cell.trim())) {
    const reason = `The row has ${count(cells.length, "cell")}, but the header on line ${header.line} calls for ${width}.`;
    throw new FormatError(reason, { file, line, column: Math.min(cells.length, width) + 1 });
  }
  for (let at = 1; at < width; at++) {
    const text = cells[at] as string;
    const value = parseCell(text, style);
    if (value === undefined) {
      const reason = isNumeric(text)
        ? `does not fit the decimal ${style.mark} of the first rows. ${SAY_WHICH}`
        : "is not a number.";
      throw new FormatError(`${quote(text)} ${reason}`, { file, line, column: at + 1 });
    }
    (columns[at - 1] as GrowingColumn).set(row, value);
  }
  return decodeName(cells[0] as string);
}

/** The delimiter, and the first rows as it divides them. */
export async function findTable(
  source: Source,
  { charset, signal }: ReadOptions,
): Promise<{ delimiter: string; sample: Row[] }> {
  let failure: unknown;
  let rows = 0;
  for (const delimiter of DELIMITERS) {
    const sample: Row[] = [];
    const keep = ({ cells, line }: Row): boolean => sample.push({ cells: [...cells], line }) < SAMPLE_ROWS;
    await forEachRow(source, { charset, signal }, delimiter, keep).catch((error) => {
      failure ??= error;
    });
    rows = Math.max(rows, sample.length);
    if (usualWidth(sample) > 1) return { delimiter, sample };
  }
  const reason =
    rows === 0 ? "The file is empty." : "This is not a table: no tabs, semicolons or commas divide its rows.";
  throw failure ?? new FormatError(reason, { file: source.name });
}

/** Visits the rows that are not empty, until `visit` says false. A row's cells last only as long as its visit. */
async function forEachRow(
  source: Source,
  options: ReadOptions,
  delimiter: string,
  visit: (row: Row) => boolean,
): Promise<void> {
  // Loaded here, so that a job on another format does not wait for it.
  const { parse, CsvError } = await import("csv-parse");
  const enough = new Error("enough");
  let [ended, counted] = [0, 0];
  const dialect: Options = {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: 2 ** 24,
    on_record(cells: string[], { lines }): null {
      const line = ended + 1;
      // The library counts a CRLF inside quotes twice.
      ended += lines - counted > 1 ? cells.join("").split(/\r\n?|\n/).length : 1;
      counted = lines;
      if (cells.some((cell) => cell.trim()) && !visit({ cells, line })) throw enough;
      // V8 sees the sample's rows survive, and then makes all rows in the old generation, where they would keep their cells.
      cells.length = 0;
      return null;
    },
  };
  await pipeline(utf8Lines(source, options), parse(dialect).resume()).catch((error: unknown) => {
    if (error === enough) return;
    if (!(error instanceof CsvError)) throw error;
    throw new FormatError("A quote in this row is never closed.", { file: source.name, line: ended + 1 });
  });
}
