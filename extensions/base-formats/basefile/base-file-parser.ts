import { FormatError, quote } from "../format-error.js";
import { type LineReader, withLines } from "../text/line-reader.js";
import type { ReadOptions, Source } from "../text/source.js";

export type SectionParser = (section: Section, parser: BaseFileParser) => unknown;

const MOST_HEADERS = 10_000;

/** One section of a BASEfile, with its headers read and its rows still to come. */
export class Section {
  readonly name: string;
  /** The line of its first header. */
  readonly line: number;
  readonly #headers: ReadonlyMap<string, { readonly value: string; readonly line: number }>;
  readonly #reader: LineReader;
  #hasRows: boolean;

  constructor(headers: Map<string, { value: string; line: number }>, hasRows: boolean, reader: LineReader) {
    this.#headers = headers;
    this.#reader = reader;
    this.#hasRows = hasRows;
    const [first, { line }] = [...headers][0] as [string, { line: number }];
    this.line = line;
    const name = this.getHeader("section")?.trim();
    if (!name)
      throw this.error(
        `A section begins here, at ${quote(first)}, but has no "section" header. Is there an empty line among the rows?`,
      );
    this.name = name;
  }

  /** Names are matched in any letter case. */
  getHeader(name: string): string | undefined {
    return this.#headers.get(name.toLowerCase())?.value;
  }

  /** Its tab-separated parts, or none. */
  getList(name: string): string[] {
    const value = this.getHeader(name)?.trim();
    return value ? value.split("\t").map((part) => part.trim()) : [];
  }

  getRequiredHeader(name: string): string {
    const value = this.getHeader(name);
    if (value?.trim()) return value;
    throw this.error(`The section "${this.name}" has no "${name}" header.`);
  }

  getRequiredList(name: string): string[] {
    this.getRequiredHeader(name);
    return this.getList(name);
  }

  /** Where `value` is in a header's list, in any letter case. */
  getRequiredIndex(header: string, value: string): number {
    const index = this.getRequiredList(header).findIndex((part) => part.toLowerCase() === value.toLowerCase());
    if (index >= 0) return index;
    throw this.error(`The header "${header}" does not list "${value}".`, header);
  }

  /** Calls `visit` with the reader at the start of each row. The rows can be read once. */
  async forEachRow(visit: (row: LineReader) => void): Promise<void> {
    const reader = this.#reader;
    const hasRows = this.#hasRows;
    this.#hasRows = false;
    if (hasRows) while ((reader.advance() || (await reader.next())) && !reader.isBlank) visit(reader);
  }

  /** At the line of a header, or else of the section. */
  error(reason: string, header?: string): FormatError {
    const line = this.#headers.get(header?.toLowerCase() ?? "")?.line ?? this.line;
    return new FormatError(reason, { file: this.#reader.file, line });
  }
}

/** Streams a BASEfile, and hands each section to the parser that is registered for it. Other sections are skipped. */
export class BaseFileParser {
  readonly #parsers = new Map<string, SectionParser>();
  readonly #redefined = new Map<string, string>();
  readonly #counts = new Map<string, number>();

  /** With no parser, it removes the one that was there. */
  setSectionParser(section: string, parser: SectionParser | undefined): void {
    if (parser) this.#parsers.set(section.toLowerCase(), parser);
    else this.#parsers.delete(section.toLowerCase());
  }

  getSectionParser(section: string): SectionParser | undefined {
    return this.#parsers.get(section.toLowerCase());
  }

  /** Has section parsers look for a column under another name. */
  setRedefinedColumnName(section: string, defaultName: string, redefinedName: string): void {
    this.#redefined.set(`${section}\t${defaultName}`, redefinedName);
  }

  getRedefinedColumnName(section: string, defaultName: string): string {
    return this.#redefined.get(`${section}\t${defaultName}`) ?? defaultName;
  }

  copyRedefinedColumnNames(other: BaseFileParser): void {
    for (const [key, name] of other.#redefined) this.#redefined.set(key, name);
  }

  /** How many have been seen in the latest file, skipped ones included. */
  getSectionCount(section: string): number {
    return this.#counts.get(section.toLowerCase()) ?? 0;
  }

  get sectionNames(): string[] {
    return [...this.#counts.keys()];
  }

  parse(source: Source, options: ReadOptions = {}): Promise<void> {
    this.#counts.clear();
    return withLines(source, options, async (reader) => {
      while ((await reader.next()) && reader.isBlank);
      if (!/^#?\s*BASEfile\s*$/i.test(reader.text)) throw reader.error('A BASEfile begins with the line "BASEfile".');
      for (let section = await nextSection(reader); section; section = await nextSection(reader)) {
        this.#counts.set(section.name.toLowerCase(), this.getSectionCount(section.name) + 1);
        await this.getSectionParser(section.name)?.(section, this);
        await section.forEachRow(() => {});
      }
    });
  }
}

async function nextSection(reader: LineReader): Promise<Section | undefined> {
  const headers = new Map<string, { value: string; line: number }>();
  while (await reader.next()) {
    if (reader.isBlank && headers.size > 0) break;
    if (reader.isBlank) continue;
    const [first = "", ...values] = reader.text.replace(/^#/, "").split("\t");
    const name = first.trim().toLowerCase();
    if (name === "%" && headers.size > 0) return new Section(headers, true, reader);
    if (headers.has(name) && headers.has("section"))
      throw reader.error(`The header ${quote(first)} is there twice. Is the "%" or an empty line missing above?`);
    headers.set(name, { value: values.join("\t"), line: reader.line });
    if (headers.size > MOST_HEADERS) throw new Section(headers, false, reader).error('No line "%" ends these headers.');
  }
  return headers.size > 0 ? new Section(headers, false, reader) : undefined;
}
