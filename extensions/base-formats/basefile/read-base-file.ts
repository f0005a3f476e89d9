import { count, FormatError } from "../format-error.js";
import { GrowingColumn, measureRows } from "../growing-column.js";
import type { Assay, Column, ExtraValue, SpotData } from "../spot-data.js";
import type { LineReader } from "../text/line-reader.js";
import type { ReadOptions, Source } from "../text/source.js";
import { BaseFileParser, type Section } from "./base-file-parser.js";
import { readAssays } from "./read-assays.js";
import { LOG_MEAN, LOG_RATIO, layoutOf, POSITION, type SpotLayout } from "./spot-layout.js";
import { SpotRows } from "./spot-rows.js";

type Growing = GrowingColumn | string[];

/** The spot data of a serial, matrix or mixed BASEfile. `parser` may have redefined names and parsers of its own. */
export async function readBaseFile(
  source: Source,
  options: ReadOptions = {},
  parser = new BaseFileParser(),
): Promise<SpotData> {
  const declared = new Map<number, Assay>();
  const spots = new Spots(await measureRows(source, options.signal));
  parser.setSectionParser("assays", (section) => readAssays(section, parser, declared));
  parser.setSectionParser("spots", (section) => spots.read(section, layoutOf(section, parser)));
  await parser.parse(source, options);

  const skipped = parser.sectionNames.filter((name) => !parser.getSectionParser(name));
  if (skipped.length > 0) options.onNote?.(`These sections of ${source.name} were skipped: ${skipped.join(", ")}.`);
  return spots.finish(parser.getSectionCount("assays") > 0 ? declared : undefined, source.name, options);
}

class Spots {
  readonly #rows = new SpotRows();
  readonly #assays = new Map<number, { section: Section; rows: number; columns: Map<string, Growing> }>();
  readonly #mostRows: (width: number) => number;
  #first: SpotLayout | undefined;

  constructor(mostRows: (width: number) => number) {
    this.#mostRows = mostRows;
  }

  async read(section: Section, layout: SpotLayout): Promise<void> {
    const { assayIds, leading, trailing, fields } = layout;
    this.#first ??= layout;
    const describe = ({ fields: all, transform }: SpotLayout): string =>
      `${all.map(({ name, role }) => `${name} ${role}`).sort()} ${transform}`;
    if (describe(layout) !== describe(this.#first))
      throw section.error("This section's fields are not those of the first.", "assayFields");
    const capacity = this.#rows.count || this.#mostRows(assayIds.length * fields.length);
    const entries = assayIds.map((id) => {
      if (this.#assays.has(id)) throw section.error(`Assay ${id} already has spots in an earlier section.`, "assays");
      const columns = new Map(
        fields.map(({ name, role }) => [name, role === "text" ? [] : new GrowingColumn(capacity)]),
      );
      const entry = { section, rows: 0, columns };
      this.#assays.set(id, entry);
      return entry;
    });

    const targets: Growing[] = entries.flatMap(({ columns }) => [...columns.values()]);
    const width = leading.length + targets.length + trailing.length;
    const indexOf = this.#rows.begin(section, layout);
    const numbers = new Float64Array(targets.length);
    const texts: string[] = [];
    let rows = 0;
    const cells: (string | number)[] = [];
    const readOwn = (row: LineReader, names: readonly string[], from: number): void => {
      for (let at = 0; at < names.length; at++)
        cells[from + at] = names[at] === POSITION ? row.id(width, "A position") : row.cell(width);
    };
    await section.forEachRow((row) => {
      readOwn(row, leading, 0);
      for (let at = 0; at < targets.length; at++) {
        if (Array.isArray(targets[at])) texts[at] = row.cell(width);
        else numbers[at] = row.number(width);
      }
      readOwn(row, trailing, leading.length);
      row.endOfRow(width);
      const index = indexOf(cells, row);
      for (let at = 0; at < targets.length; at++) {
        const target = targets[at] as Growing;
        if (Array.isArray(target)) target[index] = texts[at] as string;
        else target.set(index, numbers[at] as number);
      }
      rows++;
    });
    this.#rows.end(section, rows);
    for (const entry of entries) entry.rows = rows;
  }

  /** With no `section assays`, an assay is named by its id. */
  finish(declared: ReadonlyMap<number, Assay> | undefined, file: string, { onNote }: ReadOptions): SpotData {
    const { reporters } = this.#rows;
    const rows = reporters.positions.length;
    if (!this.#first || rows === 0)
      throw new FormatError('The file has no spot data: no "section spots" has rows.', { file });
    for (const [id, { section }] of this.#assays)
      if (declared && !declared.has(id)) throw section.error(`Assay ${id} is not in the section "assays".`, "assays");
    const assays = declared
      ? [...declared.values()]
      : [...this.#assays.keys()].map((id) => ({ id, name: String(id), annotations: new Map() }));
    const absent = assays.find(({ id }) => !this.#assays.has(id));
    if (absent) throw new FormatError(`Assay ${absent.id} has no spots. Is the file cut off?`, { file });
    const short = [...this.#assays.values()].filter((entry) => entry.rows < rows).length;
    if (short > 0)
      onNote?.(`In ${file}, ${count(short, "assay")} had no row for some positions. Those values are missing.`);

    const column = ({ id }: Assay, name: string): Column | undefined => {
      const growing = this.#assays.get(id)?.columns.get(name);
      return Array.isArray(growing)
        ? Array.from({ length: rows }, (_, row) => growing[row] ?? "")
        : growing?.finish(rows);
    };
    const { fields, transform } = this.#first;
    const intensities = fields.filter(({ role }) => role === "intensity");
    const logarithmic = intensities.some(({ name }) => name === LOG_RATIO);
    return {
      reporters,
      assays,
      intensities: assays.map((assay) =>
        logarithmic
          ? fromLogarithms(
              column(assay, LOG_RATIO) as Float64Array,
              column(assay, LOG_MEAN) as Float64Array | undefined,
            )
          : intensities.map((_, index) => column(assay, `intensity${index + 1}`) as Float64Array),
      ),
      transform: logarithmic ? "NONE" : transform,
      extraValues: fields.flatMap(({ name, role }): ExtraValue[] =>
        role === "intensity"
          ? []
          : [{ name, type: role, columns: assays.map((assay) => column(assay, name) as Column) }],
      ),
      extraFiles: [],
      newDataCube: reporters.columns.size > 0,
    };
  }
}

function fromLogarithms(ratios: Float64Array, means: Float64Array | undefined): Float64Array[] {
  return [1, -1].map((sign) => ratios.map((ratio, row) => 10 ** (means?.[row] ?? 0) * 2 ** ((sign * ratio) / 2)));
}
