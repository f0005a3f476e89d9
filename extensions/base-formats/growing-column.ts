const BLOCK = 2048;

/** Numbers whose count is not known yet. It grows by blocks, because doubling would leave as much again as garbage. */
export class GrowingColumn {
  #blocks: Float64Array[] = [];

  set(row: number, value: number): void {
    const index = Math.floor(row / BLOCK);
    while (this.#blocks.length <= index) this.#blocks.push(new Float64Array(BLOCK).fill(Number.NaN));
    (this.#blocks[index] as Float64Array)[row % BLOCK] = value;
  }

  /** Rows that were never set are missing. It is empty afterwards. */
  finish(rows: number): Float64Array {
    const values = new Float64Array(rows).fill(Number.NaN);
    for (const [index, block] of this.#blocks.entries())
      values.set(block.subarray(0, rows - index * BLOCK), index * BLOCK);
    this.#blocks = [];
    return values;
  }
}
