export { BaseFileParser, type Section, type SectionParser } from "./basefile/base-file-parser.js";
export { readBaseFile } from "./basefile/read-base-file.js";
export { baseFileText } from "./basefile/write-base-file.js";
export { type Annotations, annotationsText, parseAnnotations } from "./bfs/annotations.js";
export {
  BfsImporter,
  type BfsImporterOptions,
  type ImportedSet,
  type ImportTarget,
  type ParentSet,
} from "./bfs/bfs-importer.js";
export { type DataHandler, DataParser, type DataParserOptions } from "./bfs/data-parser.js";
export { folderLocator, type StreamLocator } from "./bfs/locator.js";
export { type Metadata, type MetadataEntry, metadataText, parseMetadata } from "./bfs/metadata.js";
export { readBfs } from "./bfs/read-bfs.js";
export type { SpotField } from "./bfs/set-description.js";
export { bfsFiles, dataText, writeBfs } from "./bfs/write-bfs.js";
export { detectFormat, FORMATS, type Format, readSpotData, writeSpotData } from "./files.js";
export { count, FormatError, type Position, quote } from "./format-error.js";
export {
  type Assay,
  type Column,
  channelsOf,
  EXTERNAL_ID,
  type ExtraFile,
  type ExtraValue,
  INTERNAL_ID,
  type Reporters,
  reporterIds,
  type SpotData,
  type Transform,
} from "./spot-data.js";
export { type FileParameters, fileParameters, SpotDataPlugin } from "./spot-data-plugin.js";
export { encodeName } from "./table/names.js";
export { readTable, type TableOptions } from "./table/read-table.js";
export { tableText } from "./table/write-table.js";
export type { LineReader } from "./text/line-reader.js";
export { type Control, fileSource, memorySource, partOf, type ReadOptions, type Source } from "./text/source.js";
