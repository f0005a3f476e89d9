import { FormatError, type Position, quote } from "../format-error.js";
import { parseDecimal } from "../text/decimal.js";

export type DecimalMark = "point" | "comma";

export interface Cell extends Position {
  readonly text: string;
}

export interface NumberStyle {
  readonly mark: DecimalMark;
  /** Thousands may be set apart by the other mark. */
  readonly grouped: boolean;
}

const GROUPED = {
  point: /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/,
  comma: /^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/,
};
const SPACED = /^[+-]?[1-9]\d{0,2}([ '\u00a0\u202f]\d{3})+([.,]\d*)?$/;

/** NaN for a missing value, and undefined for what is not a number in this style. */
export function parseCell(cell: string, { mark, grouped }: NumberStyle): number | undefined {
  const direct = mark === "point" ? parseDecimal(cell) : undefined;
  if (direct !== undefined) return direct;
  let text = cell.trim();
  if (SPACED.test(text)) text = text.replace(/[ '\u00a0\u202f]/g, "");
  else if (grouped && GROUPED[mark].test(text)) text = text.replaceAll(mark === "point" ? "," : ".", "");
  if (mark === "point") return parseDecimal(text);
  return text.includes(".") ? undefined : parseDecimal(text.replace(",", "."));
}

export function isNumeric(cell: string): boolean {
  return (["point", "comma"] as const).some((mark) => parseCell(cell, { mark, grouped: true }) !== undefined);
}

/** From the first cells. One such as 1,234 proves nothing, and is refused unless something else decides. */
export function detectStyle(cells: readonly Cell[], delimiter: string, given: DecimalMark | undefined): NumberStyle {
  if (given) return { mark: given, grouped: true };
  const reads = (text: string, mark: DecimalMark, grouped: boolean): boolean =>
    parseCell(text, { mark, grouped }) !== undefined;
  const only = (mark: DecimalMark, other: DecimalMark): Cell[] =>
    cells.filter(({ text }) => reads(text, mark, true) && !reads(text, other, true));
  const [points, commas] = [only("point", "comma"), only("comma", "point")];
  if (points.length + commas.length > 0) {
    const [mark, proof] = commas.length > points.length ? (["comma", commas] as const) : (["point", points] as const);
    return { mark, grouped: proof.some(({ text }) => !reads(text, mark, false)) };
  }
  const doubtful = cells.find(({ text }) => text.includes(",") && isNumeric(text));
  if (!doubtful || delimiter === ";") return { mark: doubtful ? "comma" : "point", grouped: false };
  throw new FormatError(`${quote(doubtful.text)} may have a decimal comma, or be thousands. ${SAY_WHICH}`, doubtful);
}

export const SAY_WHICH = "Say which the file uses, with decimal=comma or decimal=point.";
