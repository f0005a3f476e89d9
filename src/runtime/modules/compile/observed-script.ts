import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { SourceMapSegment } from "@jridgewell/trace-mapping";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { sha256 } from "../../../system/sha256.js";
import { LINE_BREAK, type Positions } from "./positions.js";
import { tracing } from "./source-map.js";

/** A module's code as a debugger or a coverage tool needs it: named for the author's file, and with a source map. */
export interface ObservedScript {
  readonly code: string;
  /** What V8 calls it. */
  readonly url: string;
  /** How many lines, and columns of the first line, stand before the module's own. */
  readonly lines: number;
  readonly columns: number;
}

export interface ObservedModule {
  readonly files: BundleFiles;
  /** The bundle's file or folder. */
  readonly file: string;
  readonly path: string;
  /** Its JavaScript. */
  readonly text: string;
  readonly positions: Positions;
}

export function observedScript(generated: string, module: ObservedModule): ObservedScript {
  const { file, path, positions } = module;
  const coverage = process.env.NODE_V8_COVERAGE;
  // A debugger that reads no maps needs the lines unmoved. Coverage needs the added code on a line that maps to nothing.
  const [lines, columns] = coverage ? [1, 0] : [0, generated.indexOf("\n")];
  const code = coverage ? generated : generated.replace("\n", "");
  // Tools take scripts of one name for the same text.
  const name = coverage || positions.map ? path.replace(/(\.\w+)?$/, `.${sha256(code).slice(0, 8)}$&`) : path;
  const url = pathToFileURL(resolve(file, name)).href;
  const map = mapOf(module, lines, columns);
  if (coverage) recordMap(coverage, url, code, map);
  const address = `data:application/json;base64,${Buffer.from(JSON.stringify(map)).toString("base64")}`;
  return { code: `${code}\n//# sourceURL=${url}\n//# sourceMappingURL=${address}`, url, lines, columns };
}

function mapOf({ files, file, path, text, positions }: ObservedModule, lines: number, columns: number): object {
  const { map } = positions;
  const rows = map ? tracing().decodedMappings(map.trace) : text.split(LINE_BREAK).map(everyToken);
  const moved = rows.map((row, line) =>
    row.map(
      ([column, ...rest]) => [positions.running(line, column) + (line ? 0 : columns), ...rest] as SourceMapSegment,
    ),
  );
  // What is skipped up to the module's end is skipped up to the line that closes it.
  const last = moved.findLast((row) => row.length > 0)?.at(-1);
  if (last && !map) moved.push([[0, ...last.slice(1)] as SourceMapSegment]);
  const [paths, names] = [map?.sources ?? [path], map?.trace.names ?? []];
  const sources = paths.map((one) => pathToFileURL(resolve(file, one)).href);
  const mappings = [...Array.from({ length: lines }, () => []), ...moved];
  return {
    version: 3,
    sources,
    names,
    sourcesContent: paths.map(
      (one, index) => map?.trace.sourcesContent?.[index] ?? files.read(one)?.toString() ?? null,
    ),
    mappings: tracing().encodedMappings(new (tracing().TraceMap)({ version: 3, sources, names, mappings })),
  };
}

function everyToken(text: string, line: number): SourceMapSegment[] {
  // c8 looks up what ends in the first column at the second, and would take the whole of such a line for unrun.
  if (process.env.NODE_V8_COVERAGE && /^\}\S$/.test(text))
    return [
      [0, 0, line, 0],
      [2, 0, line, 1],
    ];
  return Array.from(text.matchAll(/[\w$]+|\s+|.|$/g), ({ index }) => [index, 0, line, index]);
}

/** Node records the maps of the modules that it loads itself in this form, and c8 gathers them from every report. */
function recordMap(folder: string, url: string, code: string, data: object): void {
  const lineLengths = code.split("\n").map((line) => line.length);
  const report = JSON.stringify({ result: [], "source-map-cache": { [url]: { lineLengths, data } } });
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, `coverage-${process.pid}-${Date.now()}-${Number.parseInt(sha256(url).slice(0, 8), 16)}.json`),
    report,
  );
}
