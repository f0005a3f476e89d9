import type { Column } from "../spot-data.js";
import { formatDecimal } from "./decimal.js";
import type { Control } from "./source.js";

/** Columns of equal length as tab-separated lines. `encode` makes a text safe for the format. */
export function* rowsOf(
  columns: readonly (Column | readonly number[])[],
  encode: (text: string) => string,
  { onProgress }: Control = {},
): Generator<string> {
  const rows = columns[0]?.length ?? 0;
  const cells: string[] = columns.map(() => "");
  for (let row = 0; row < rows; row++) {
    for (let index = 0; index < columns.length; index++) {
      const value = (columns[index] as Column)[row] as string | number;
      cells[index] = typeof value === "number" ? formatDecimal(value) : encode(value);
    }
    if (row % 1024 === 0) onProgress?.(row / rows);
    yield `${cells.join("\t")}\n`;
  }
}
