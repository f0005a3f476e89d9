import { count } from "../format-error.js";
import { LineReader } from "../text/line-reader.js";
import type { ReadOptions, Source } from "../text/source.js";
import { decodeValue } from "./escapes.js";

export interface DataParserOptions extends ReadOptions {
  /** Default: as many as the first line has. */
  readonly numColumns?: number;
}

export interface DataHandler {
  onData(cells: string[]): void;
  onEndOfFile?(): void;
}

/** Reads a BFS data file, a bare matrix, once. A line of empty cells is a row of missing values. */
export class DataParser {
  readonly filename: string;
  readonly fileSize: number | undefined;
  readonly #reader: LineReader;
  #numColumns: number | undefined;

  constructor(source: Source, options: DataParserOptions = {}) {
    this.filename = source.name;
    this.fileSize = source.size;
    this.#reader = new LineReader(source, options);
    this.#numColumns = options.numColumns;
  }

  /** Undefined until it is known. */
  get numColumns(): number | undefined {
    return this.#numColumns;
  }

  /** Of the row that was read last, from 1. */
  get currentLine(): number {
    return this.#reader.line;
  }

  get parsedBytes(): number {
    return this.#reader.parsedBytes;
  }

  /** The next row, or undefined at the end. Call `close` if you stop before that. */
  async nextData(): Promise<string[] | undefined> {
    return (await this.#reader.next()) && (this.#isRow() || (await this.#refuseUnlessEnd()))
      ? this.#cells()
      : undefined;
  }

  async parse(handler: DataHandler): Promise<void> {
    await this.forEachRow(() => handler.onData(this.#cells()));
    handler.onEndOfFile?.();
  }

  /** The fast way for a file of numbers, with NaN for what is missing. Every row comes in the same array. */
  parseNumbers(visit: (numbers: Float64Array) => void): Promise<void> {
    let numbers: Float64Array | undefined;
    return this.forEachRow((row, width) => {
      numbers ??= new Float64Array(width);
      for (let column = 0; column < width; column++) numbers[column] = row.number(width);
      row.endOfRow(width);
      visit(numbers);
    });
  }

  /** For a file of mixed cells: calls `visit` with the reader at the start of each row. */
  async forEachRow(visit: (row: LineReader, width: number) => void): Promise<void> {
    const reader = this.#reader;
    try {
      while ((reader.advance() || (await reader.next())) && (this.#isRow() || (await this.#refuseUnlessEnd())))
        visit(reader, this.#numColumns as number);
    } finally {
      await this.close();
    }
  }

  close(): Promise<void> {
    return this.#reader.close();
  }

  #isRow(): boolean {
    this.#numColumns ??= this.#reader.width;
    return this.#numColumns === 1 || !this.#reader.isEmpty;
  }

  /** Editors leave empty lines at the end of a file. Anywhere else, one would shift every row after it. */
  async #refuseUnlessEnd(): Promise<false> {
    const error = this.#reader.error(
      `The line is empty, but should have ${count(this.#numColumns as number, "cell")}.`,
      1,
    );
    while (await this.#reader.next()) if (!this.#reader.isEmpty) throw error;
    return false;
  }

  #cells(): string[] {
    const width = this.#numColumns as number;
    const cells = Array.from({ length: width }, () => decodeValue(this.#reader.cell(width)));
    this.#reader.endOfRow(width);
    return cells;
  }
}
