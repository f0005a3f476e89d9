import { count, FormatError, quote } from "../format-error.js";
import { parseDecimal, scaled } from "./decimal.js";
import { type ReadOptions, type Source, scratchFor } from "./source.js";
import { CR, LF, utf8Lines } from "./utf8-lines.js";

const TAB = 9;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
/** Below this, one more digit still gives an integer that a double holds exactly. */
const ROOM = 1e14;

/**
 * Tab-separated lines, a cell at a time, straight from the bytes: numbers are read without making a string.
 * In a hot loop, `while (reader.advance() || (await reader.next()))` awaits only once for each piece of the file.
 */
export class LineReader {
  readonly file: string;
  /** The current line's number, from 1. */
  line = 0;
  readonly #pieces: AsyncGenerator<Buffer>;
  #bytes: Buffer = Buffer.alloc(0);
  #before = 0;
  #lineEnd = LF;
  #start = 0;
  #end = 0;
  #next = 0;
  /** Where the next cell starts. Past `#end` once the last has been read. */
  #at = 0;

  constructor(source: Source, options: ReadOptions = {}) {
    this.file = source.name;
    this.#pieces = utf8Lines(source, options, scratchFor(source));
  }

  /** The bytes of UTF-8 up to the end of the current line. */
  get parsedBytes(): number {
    return this.#before + this.#next;
  }

  /** Moves to the next line, if that has been read from the source already. */
  advance(): boolean {
    const bytes = this.#bytes;
    if (this.#next >= bytes.length) return false;
    const found = bytes.indexOf(this.#lineEnd, this.#next);
    this.#start = this.#next;
    this.#at = this.#next;
    this.#end = found < 0 ? bytes.length : found;
    this.#next = found < 0 ? bytes.length : found + 1;
    while (this.#end > this.#start && bytes[this.#end - 1] === CR) this.#end--;
    this.line++;
    return true;
  }

  /** Moves to the next line. False at the end of the file. */
  async next(): Promise<boolean> {
    while (!this.advance()) {
      const { done, value } = await this.#pieces.next();
      if (done) return false;
      this.#before += this.#bytes.length;
      this.#bytes = value;
      this.#next = 0;
      this.#lineEnd = value.includes(LF) ? LF : CR;
    }
    return true;
  }

  async close(): Promise<void> {
    await this.#pieces.return(undefined);
  }

  get text(): string {
    return this.#bytes.toString("utf8", this.#start, this.#end);
  }

  get isEmpty(): boolean {
    return this.#start === this.#end;
  }

  /** It has nothing but tabs and spaces. */
  get isBlank(): boolean {
    let at = this.#start;
    while (at < this.#end && (this.#bytes[at] as number) <= 32) at++;
    return at === this.#end;
  }

  get width(): number {
    return this.text.split("\t").length;
  }

  /** The next cell, of the `width` that the line should have. */
  cell(width: number): string {
    const start = this.#at;
    if (start > this.#end) throw this.#ragged(width);
    let at = start;
    while (at < this.#end && this.#bytes[at] !== TAB) at++;
    this.#at = at + 1;
    return this.#bytes.toString("utf8", start, at);
  }

  /** The next cell as the double that `Number` would give, or NaN if it is missing. */
  number(width: number): number {
    const bytes = this.#bytes;
    const end = this.#end;
    const negative = bytes[this.#at] === MINUS;
    const first = negative ? this.#at + 1 : this.#at;
    let at = first;
    let point = -1;
    let head = 0;
    let tail = 0;
    let tailDigits = 0;
    for (; at < end; at++) {
      const digit = (bytes[at] as number) - ZERO;
      if (digit >>> 0 > 9) {
        if (digit !== POINT - ZERO || point >= 0) break;
        point = at;
      } else if (head < ROOM) {
        head = head * 10 + digit;
      } else {
        tail = tail * 10 + digit;
        tailDigits++;
      }
    }
    if ((at === end || bytes[at] === TAB) && at - first > (point < 0 ? 0 : 1)) {
      const value = scaled(head, tail, tailDigits, point < 0 ? 0 : at - point - 1);
      if (!Number.isNaN(value)) {
        this.#at = at + 1;
        return negative ? -value : value;
      }
    }
    return this.#unusualNumber(width);
  }

  /** The next cell as a whole number above 0. */
  id(width: number, what: string): number {
    let [at, value] = [this.#at, 0];
    for (; at < this.#end && ((this.#bytes[at] as number) - ZERO) >>> 0 <= 9; at++)
      value = value * 10 + (this.#bytes[at] as number) - ZERO;
    if (value > 0 && value < ROOM && (at === this.#end || this.#bytes[at] === TAB)) {
      this.#at = at + 1;
      return value;
    }
    const text = this.cell(width).trim();
    if (/^\d{1,15}$/.test(text) && Number(text) > 0) return Number(text);
    throw this.errorInCell(`${what} must be a whole number above 0, not ${quote(text)}.`);
  }

  /** Refuses what is left of the line, unless that is the empty cells with which a spreadsheet pads it. */
  endOfRow(width: number): void {
    for (let at = this.#at; at < this.#end; at++) if ((this.#bytes[at] as number) > 32) throw this.#ragged(width);
  }

  error(reason: string, column?: number): FormatError {
    return new FormatError(reason, { file: this.file, line: this.line, column });
  }

  /** About the cell that was read last. */
  errorInCell(reason: string): FormatError {
    return this.error(reason, this.#bytes.toString("latin1", this.#start, this.#at - 1).split("\t").length);
  }

  #unusualNumber(width: number): number {
    const text = this.cell(width);
    const value = text === "" ? Number.NaN : parseDecimal(text);
    if (value !== undefined) return value;
    const hint = /^-?\d+,\d+$/.test(text) ? " This format has a decimal point, not a comma." : "";
    throw this.errorInCell(`${quote(text)} is not a number.${hint}`);
  }

  #ragged(width: number): FormatError {
    const reason = `The row has ${count(this.width, "cell")}, but should have ${width}.`;
    return this.error(reason, Math.min(this.width, width) + 1);
  }
}

/** Runs `work` on a reader, and closes the source whatever happens. */
export async function withLines<T>(
  source: Source,
  options: ReadOptions,
  work: (reader: LineReader) => Promise<T>,
): Promise<T> {
  const reader = new LineReader(source, options);
  try {
    return await work(reader);
  } finally {
    await reader.close();
  }
}
