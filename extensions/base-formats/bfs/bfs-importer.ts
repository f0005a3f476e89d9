import { count, FormatError, quote } from "../format-error.js";
import {
  type Assay,
  type Column,
  EXTERNAL_ID,
  type ExtraFile,
  INTERNAL_ID,
  type Reporters,
  type Transform,
} from "../spot-data.js";
import { partOf, type ReadOptions, type Source } from "../text/source.js";
import { parseAnnotations } from "./annotations.js";
import { DataParser } from "./data-parser.js";
import { decodeValue } from "./escapes.js";
import type { StreamLocator } from "./locator.js";
import { parseMetadata } from "./metadata.js";
import { describeSet, type SetDescription, type SpotField } from "./set-description.js";

/** The set that the imported one was made from. */
export interface ParentSet {
  readonly channels: number;
  readonly transform: Transform;
  readonly assayIds: ReadonlySet<number>;
  readonly positions: ReadonlySet<number>;
}

/** All of a set but its values. With a parent, every assay has `parents`. */
export interface ImportedSet {
  readonly reporters: Reporters;
  readonly assays: readonly Assay[];
  readonly fields: readonly SpotField[];
  readonly channels: number;
  readonly transform: Transform;
  readonly newDataCube: boolean;
}

/** Where an import goes: a host's transaction. Every method may return a promise. */
export interface ImportTarget<T> {
  begin(set: ImportedSet): unknown;
  /** Once for each assay, by its index, and field. The values are in the order of the reporters. */
  putValues(assay: number, field: SpotField, values: Column): unknown;
  commit(): T | PromiseLike<T>;
  /** Called if anything fails once `begin` has been, `commit` included. */
  rollback(): unknown;
}

export interface BfsImporterOptions<T> extends ReadOptions {
  readonly metadata: Source;
  readonly locator: StreamLocator;
  readonly target: ImportTarget<T>;
  /** Without it, nothing is checked against a parent. */
  readonly parent?: ParentSet;
  /** Gets each `x-` file before the commit. Without it they are left out, with a note. */
  extraFileImporter?(file: ExtraFile): unknown;
}

/** Imports a serial or matrix BFS, holding one data file in memory at a time. */
export class BfsImporter<T> {
  readonly #options: BfsImporterOptions<T>;

  constructor(options: BfsImporterOptions<T>) {
    this.#options = options;
  }

  async doImport(): Promise<T> {
    const { metadata, locator, target, parent, extraFileImporter, onNote, signal } = this.#options;
    const quiet = { ...this.#options, onProgress: undefined };
    const set = await describeSet(await parseMetadata(metadata, quiet), metadata.name, locator);
    const { fields, channels, newDataCube, sdata, layout } = set;
    const place = { file: metadata.name };
    if (parent && channels !== parent.channels)
      throw new FormatError(`[sdata] has ${count(channels, "channel")}, but the parent has ${parent.channels}.`, place);
    const [reporters, assays] = [await readReporters(set, parent, quiet), await readAssays(set, parent, quiet)];
    if (layout === "serial" && sdata.length !== assays.length) {
      const reason = `${set.pdata.name} has ${count(assays.length, "assay")}, but [files] has ${count(sdata.length, "data file")}.`;
      throw new FormatError(reason, place);
    }

    try {
      const transform = set.transform ?? parent?.transform ?? "NONE";
      await target.begin({ reporters, assays, fields, channels, transform, newDataCube });
      for (const [file, source] of sdata.entries()) {
        const own = layout === "serial" ? fields : assays.map(() => fields[file] as SpotField);
        const options = partOf(this.#options, file, sdata.length);
        const columns = await readColumns(source, own, reporters.positions.length, set.rdata.name, options);
        for (const [index, values] of columns.entries())
          await target.putValues(layout === "serial" ? file : index, own[index] as SpotField, values);
      }
      for (const file of set.extraFiles) {
        if (extraFileImporter) await extraFileImporter(file);
        else onNote?.(`The extra file ${file.source.name} was left out.`);
      }
      signal?.throwIfAborted();
      return await target.commit();
    } catch (error) {
      await target.rollback();
      throw error;
    }
  }
}

async function readReporters(
  set: SetDescription,
  parent: ParentSet | undefined,
  options: ReadOptions,
): Promise<Reporters> {
  const file = set.rdata.name;
  const { ids, lines, columns: given } = await parseAnnotations(set.rdata, options);
  const columns = respelt(given, [EXTERNAL_ID, INTERNAL_ID]);
  if (set.newDataCube && !columns.has(EXTERNAL_ID) && !columns.has(INTERNAL_ID))
    throw new FormatError(`A new data cube needs the column "${EXTERNAL_ID}" or "${INTERNAL_ID}".`, { file, line: 1 });
  const stranger = parent && !set.newDataCube ? ids.findIndex((position) => !parent.positions.has(position)) : -1;
  if (stranger >= 0) {
    const reason = `The parent has no position ${ids[stranger]}. For new positions, set new-data-cube.`;
    throw new FormatError(reason, { file, line: lines[stranger], column: 1 });
  }
  return { positions: ids, columns };
}

async function readAssays(set: SetDescription, parent: ParentSet | undefined, options: ReadOptions): Promise<Assay[]> {
  const file = set.pdata.name;
  const { ids, lines, columns: given } = await parseAnnotations(set.pdata, options);
  const columns = respelt(given, ["Name", "Parent ID"]);
  const parentsAt = set.multiAssayParents ? [...columns.keys()].indexOf("Parent ID") + 2 : 1;
  if (set.multiAssayParents && !columns.has("Parent ID"))
    throw new FormatError('With multi-assay-parents, this needs the column "Parent ID".', { file, line: 1 });
  const others = [...columns].filter(([name]) => name !== "Name" && !(name === "Parent ID" && set.multiAssayParents));
  return ids.map((id, row) => {
    const place = { file, line: lines[row], column: parentsAt };
    const listed = set.multiAssayParents ? (columns.get("Parent ID")?.[row] ?? "") : undefined;
    if (listed !== undefined && !/^\s*\d+\s*(,\s*\d+\s*)*$/.test(listed))
      throw new FormatError(`${quote(listed)} is not a list of ids with commas between.`, place);
    const parents = listed?.split(",").map(Number) ?? (parent && [id]);
    const stranger = parent && parents?.find((one) => !parent.assayIds.has(one));
    if (stranger !== undefined) throw new FormatError(`The parent has no assay ${stranger}.`, place);
    const annotations = new Map(others.map(([name, cells]) => [name, cells[row] as string]));
    return { id, name: columns.get("Name")?.[row] ?? String(id), parents, annotations };
  });
}

/** The same columns, with those that have a meaning spelt as the format does. */
function respelt<V>(columns: ReadonlyMap<string, V>, known: readonly string[]): Map<string, V> {
  const standard = (name: string): string =>
    known.find((one) => one.toLowerCase() === name.toLowerCase() && !columns.has(one)) ?? name;
  return new Map([...columns].map(([name, cells]) => [standard(name), cells]));
}

async function readColumns(
  source: Source,
  fields: readonly SpotField[],
  rows: number,
  rdata: string,
  options: ReadOptions,
): Promise<Column[]> {
  const columns = fields.map(({ type }) => (type === "text" ? ([] as string[]) : new Float64Array(rows)));
  const whole = fields.map(({ type }) => type === "int");
  let row = 0;
  await new DataParser(source, { ...options, numColumns: fields.length }).forEachRow((reader, width) => {
    if (row === rows && reader.isBlank) return;
    if (row === rows) throw reader.error(`There are more rows than the ${rows} of ${rdata}.`);
    for (let at = 0; at < width; at++) {
      const column = columns[at] as Float64Array | string[];
      if (Array.isArray(column)) {
        column.push(decodeValue(reader.cell(width)));
        continue;
      }
      const value = reader.number(width);
      if (whole[at] && value % 1) throw reader.errorInCell(`${value} is not a whole number.`);
      column[row] = value;
    }
    reader.endOfRow(width);
    row++;
  });
  if (row === rows) return columns;
  throw new FormatError(`The file ends after ${count(row, "row")}, but ${rdata} has ${rows}.`, {
    file: source.name,
    line: row + 1,
  });
}
