import { FormatError, quote } from "../format-error.js";
import { withLines } from "../text/line-reader.js";
import type { ReadOptions, Source } from "../text/source.js";
import { decodeValue, encodeLine } from "./escapes.js";

export interface MetadataEntry {
  readonly key: string;
  readonly values: readonly string[];
  readonly line?: number;
}

export interface Metadata {
  /** For spot data, "matrix" or "serial". */
  readonly subtype: string;
  /** By name, in lower case. */
  readonly sections: ReadonlyMap<string, readonly MetadataEntry[]>;
}

export function parseMetadata(source: Source, options: ReadOptions = {}): Promise<Metadata> {
  return withLines(source, options, async (reader) => {
    while ((await reader.next()) && reader.isBlank);
    const [magic = "", subtype = ""] = reader.text.split("\t").map((cell) => cell.trim());
    if (magic.toLowerCase() !== "bfsformat")
      throw reader.error('The metadata file of a BFS begins with "BFSformat", a tab and the subtype.');
    const sections = new Map<string, MetadataEntry[]>();
    let entries: MetadataEntry[] | undefined;
    while (await reader.next()) {
      const text = reader.text.trim();
      if (text === "" || text.startsWith("#")) continue;
      const section = /^\[([^\t]*)\]$/.exec(text)?.[1]?.trim().toLowerCase();
      if (section !== undefined) {
        entries = sections.get(section) ?? [];
        sections.set(section, entries);
        continue;
      }
      const [key = "", ...values] = text.split("\t").map((cell) => decodeValue(cell.trim()));
      if (!entries) throw reader.error(`${quote(key)} stands before the first [section].`);
      entries.push({ key, values, line: reader.line });
    }
    return { subtype: subtype.toLowerCase(), sections };
  });
}

export function* metadataText({ subtype, sections }: Metadata): Generator<string> {
  yield encodeLine(["BFSformat", subtype]);
  for (const [name, entries] of sections) {
    yield `\n[${name}]\n`;
    for (const { key, values } of entries) {
      if (key.startsWith("#"))
        throw new FormatError(`${quote(key)} would be read as a comment, so BFS cannot hold it.`);
      yield encodeLine([key, ...values]);
    }
  }
}
