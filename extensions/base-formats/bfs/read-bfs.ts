import type { Column, ExtraFile, SpotData } from "../spot-data.js";
import type { ReadOptions, Source } from "../text/source.js";
import { BfsImporter, type ImportedSet, type ImportTarget, type ParentSet } from "./bfs-importer.js";
import type { StreamLocator } from "./locator.js";
import type { SpotField } from "./set-description.js";

/** Imports a BFS into memory. */
export function readBfs(
  metadata: Source,
  locator: StreamLocator,
  options: ReadOptions & { readonly parent?: ParentSet } = {},
): Promise<SpotData> {
  const extraFiles: ExtraFile[] = [];
  const columns = new Map<SpotField, Column[]>();
  let set: ImportedSet;
  const target: ImportTarget<SpotData> = {
    begin(imported): void {
      set = imported;
      for (const field of set.fields) columns.set(field, []);
    },
    putValues(assay, field, values): void {
      (columns.get(field) as Column[])[assay] = values;
    },
    commit(): SpotData {
      const { reporters, assays, fields, transform, newDataCube } = set;
      const channels = fields.filter(({ channel }) => channel).sort((a, b) => Number(a.channel) - Number(b.channel));
      const intensities = assays.map((_, assay) =>
        channels.map((field) => columns.get(field)?.[assay] as Float64Array),
      );
      const extraValues = fields
        .filter(({ channel }) => !channel)
        .map((field) => ({ name: field.name, type: field.type, columns: columns.get(field) as Column[] }));
      return { reporters, assays, intensities, transform, extraValues, extraFiles, newDataCube };
    },
    rollback: () => columns.clear(),
  };
  const extraFileImporter = (file: ExtraFile): unknown => extraFiles.push(file);
  return new BfsImporter({ ...options, metadata, locator, target, extraFileImporter }).doImport();
}
