import { type Source, scratchFor } from "./text/source.js";
import { LF } from "./text/utf8-lines.js";

/** Numbers whose count is not known yet. Growing leaves garbage, so it starts at a capacity that is likely enough. */
export class GrowingColumn {
  #values: Float64Array;
  #length = 0;

  /** What is never written takes no memory. */
  constructor(capacity: number) {
    this.#values = new Float64Array(capacity);
  }

  set(row: number, value: number): void {
    if (row >= this.#length) this.#extend(row + 1);
    this.#values[row] = value;
  }

  /** Rows that were never set are missing. */
  finish(rows: number): Float64Array {
    this.#extend(rows);
    return this.#values.subarray(0, rows);
  }

  #extend(length: number): void {
    if (length > this.#values.length) {
      const larger = new Float64Array(2 * length);
      larger.set(this.#values);
      this.#values = larger;
    }
    while (this.#length < length) this.#values[this.#length++] = Number.NaN;
  }
}

/** Reads through a source once, and then tells the most rows of a given width that it can have. */
export async function measureRows(source: Source, signal?: AbortSignal): Promise<(width: number) => number> {
  let [lines, size] = [1, 0];
  for await (const chunk of source.open(scratchFor(source))) {
    signal?.throwIfAborted();
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) lines++;
    size += bytes.length;
  }
  return (width) => Math.min(lines, Math.ceil(size / width));
}
