import { FormatError, quote } from "../format-error.js";
import { firstRepeat } from "../spot-data.js";
import { CHANNEL_SUFFIX, decodeName } from "./names.js";
import { isNumeric } from "./numbers.js";

export interface Row {
  readonly cells: readonly string[];
  readonly line: number;
}

export interface Shape {
  readonly titles: readonly Row[];
  readonly header: Row;
  /** The first column has no name, and only counts the rows, as R writes it. */
  readonly numbered: boolean;
  readonly assayNames: readonly string[];
  readonly channels: number;
}

const ID_HEADING = /^#?\s*(|.*\bid\b.*|.*_id|(reporter|probe|gene|feature|spot|name|symbol|row|sample|accession).*)$/i;

const isEmpty = (cell: string | undefined): boolean => !cell?.trim();

/** The number of cells that most rows have; of several, the one that the later rows have. */
export function usualWidth(rows: readonly Row[]): number {
  const counts = new Map<number, number>();
  let [width, most] = [0, 0];
  for (const { cells } of rows) {
    const count = (counts.get(cells.length) ?? 0) + 1;
    counts.set(cells.length, count);
    if (count >= most) [width, most] = [cells.length, count];
  }
  return width;
}

/** Finds the header among a table's first rows, none of which is empty. */
export function shapeOf(rows: readonly Row[], file: string): Shape {
  const width = usualWidth(rows);
  let at = 0;
  while (at < rows.length - 2 && isTitle(rows[at] as Row, rows[at + 1] as Row, width)) at++;
  const header = rows[at] as Row;
  const place = { file, line: header.line };
  const data = rows.slice(at + 1);
  if (data.length === 0) throw new FormatError("The table has a header, but no rows.", place);

  // R leaves out the first cell. A delimiter at the end of every row looks the same, but R writes NA for a gap.
  const lacksFirstCell = header.cells.length === width - 1 && data.some(({ cells }) => !isEmpty(cells[width - 1]));
  const cells = header.cells.slice(lacksFirstCell ? 0 : 1);
  while (cells.length > 0 && isEmpty(cells.at(-1))) cells.pop();
  if (cells.length === 0)
    throw new FormatError("The table needs a column of reporters, and one for each assay.", place);
  if (!lacksFirstCell && cells.every(isNumeric) && !ID_HEADING.test(decodeName(header.cells[0] as string))) {
    const reason =
      'This may be the header, or a row of a table that has none. Add a header, or begin it with "Reporter".';
    throw new FormatError(reason, place);
  }
  const names = cells.map(decodeName);
  const refuse = (reason: string, index: number): never => {
    throw new FormatError(reason, { ...place, column: index + (lacksFirstCell ? 1 : 2) });
  };
  if (names.includes("")) refuse("This column has no name.", names.indexOf(""));
  const repeat = firstRepeat(names);
  if (repeat !== undefined) refuse(`There is already a column ${quote(repeat)}.`, names.lastIndexOf(repeat));
  const numbered =
    (lacksFirstCell || isEmpty(header.cells[0])) && data.every((row, index) => row.cells[0] === String(index + 1));
  if (numbered && holdsIds(names[0] as string, data))
    refuse(
      `The first column has only R's row numbers, and ${quote(names[0] as string)} the reporters. Save it with row.names=FALSE.`,
      0,
    );
  return { titles: rows.slice(0, at), header, numbered, ...assaysOf(names, refuse) };
}

/** Of the second column: texts, or whole numbers under a heading such as "entrez". */
function holdsIds(heading: string, data: readonly Row[]): boolean {
  const cells = data.map(({ cells: own }) => own[1] ?? "");
  if (!cells.some(isNumeric)) return true;
  return /(^|[\W_])id$|^(entrez|gene|probe|reporter)(id)?$/i.test(heading) && cells.every((cell) => /^\d+$/.test(cell));
}

function isTitle({ cells }: Row, next: Row, width: number): boolean {
  const nextIsText = next.cells.slice(1).every((cell) => isEmpty(cell) || !isNumeric(cell));
  const nextHasValues =
    next.cells.length >= width && !(nextIsText && next.cells.slice(1).some((cell) => !isEmpty(cell)));
  // One cell short of the rows below, it is R's header.
  if (cells.length === width - 1 && !cells.some(isEmpty)) return !nextHasValues;
  return cells.length < width - 1 ? !nextHasValues || cells.length === 1 : cells.slice(1).every(isEmpty);
}

/** Columns called "<assay> Ch 1", "<assay> Ch 2" and so on are channels. */
function assaysOf(
  names: readonly string[],
  refuse: (reason: string, index: number) => never,
): Pick<Shape, "assayNames" | "channels"> {
  const parts = names.map((name) => CHANNEL_SUFFIX.exec(name));
  const channels = Math.max(...parts.map((part) => Number(part?.[2] ?? 0)));
  if (parts.includes(null) && channels < 2) return { assayNames: names, channels: 1 };
  const assayNames: string[] = [];
  for (let index = 0; index < names.length || index % channels !== 0; index++) {
    if (index % channels === 0) assayNames.push(parts[index]?.[1] ?? (names[index] as string));
    const expected = `${assayNames.at(-1)} Ch ${(index % channels) + 1}`;
    if (names[index] !== expected) refuse(`A channel is missing: this column should be ${quote(expected)}.`, index);
  }
  return { assayNames, channels };
}
