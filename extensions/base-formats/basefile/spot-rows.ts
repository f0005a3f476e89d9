import { quote } from "../format-error.js";
import { EXTERNAL_ID, INTERNAL_ID, type Reporters } from "../spot-data.js";
import type { LineReader } from "../text/line-reader.js";
import type { Section } from "./base-file-parser.js";
import { POSITION, type SpotLayout } from "./spot-layout.js";

/** Matches the rows of one section after another: by position, or else by reporter and how often that has come. */
export class SpotRows {
  readonly #positions: number[] = [];
  readonly #columns = new Map<string, string[]>();
  readonly #rows = new Map<string | number, number>();
  readonly #seen: number[] = [];
  #keyedBy: string | undefined;
  #sections = 0;

  get count(): number {
    return this.#positions.length;
  }

  get reporters(): Reporters {
    const positions = this.#positions;
    const filled = (cells: string[]): string[] => positions.map((_, row) => cells[row] ?? "");
    return { positions, columns: new Map([...this.#columns].map(([name, cells]) => [name, filled(cells)])) };
  }

  /** Gives a function from a row's own cells, in the order of the layout, to its index. */
  begin(
    section: Section,
    { leading, trailing }: SpotLayout,
  ): (cells: readonly (string | number)[], row: LineReader) => number {
    const names = [...leading, ...trailing];
    const keyedBy = [POSITION, EXTERNAL_ID, INTERNAL_ID].find((name) => names.includes(name));
    if (!keyedBy) throw section.error('The columns need "position", "reporterId" or "reporter".', "columns");
    this.#keyedBy ??= keyedBy;
    if (keyedBy !== this.#keyedBy)
      throw section.error(`These rows have no "${this.#keyedBy}" to match them with the earlier ones by.`, "columns");
    const keyAt = names.indexOf(keyedBy);
    const isFirst = this.#sections++ === 0;
    // How often each key has come in this section, kept at the row of its first coming.
    const seen = this.#seen.fill(0);
    const columns = names.map((name) => {
      if (name !== POSITION && !this.#columns.has(name)) this.#columns.set(name, []);
      return this.#columns.get(name);
    });

    return (cells, row) => {
      const own = cells[keyAt] as string | number;
      const first = this.#rows.get(own) ?? this.count;
      const times = seen[first] ?? 0;
      seen[first] = times + 1;
      const column = keyAt < leading.length ? keyAt + 1 : undefined;
      if (times > 0 && keyedBy === POSITION) throw row.error(`Position ${own} is there twice.`, column);
      const key = times === 0 ? own : `${own}\t${times}`;
      let index = this.#rows.get(key);
      if (index === undefined) {
        if (!isFirst && keyedBy !== POSITION)
          throw row.error(
            `The first section has no row for this ${quote(String(own))}, and there are no positions.`,
            column,
          );
        index = this.#positions.push(typeof own === "number" ? own : this.#positions.length + 1) - 1;
        this.#rows.set(key, index);
      }
      for (let at = 0; at < columns.length; at++) {
        const values = columns[at];
        const known = values?.[index];
        if (known !== undefined && known !== cells[at])
          throw row.error(
            `${names[at]} is ${quote(String(cells[at]))} here, but ${quote(known)} in an earlier section.`,
          );
        if (values) values[index] = cells[at] as string;
      }
      return index;
    };
  }

  /** With positions, a section may leave out spots. Without, a short one has more likely been cut off. */
  end(section: Section, rows: number): void {
    const all = this.#positions.length;
    if (rows < all && this.#keyedBy !== POSITION)
      throw section.error(`This section has ${rows} rows, but the first has ${all}. Is the file cut off?`);
  }
}
