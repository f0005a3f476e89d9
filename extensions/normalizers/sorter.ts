const BITS = 11;
const MASK = 2 ** BITS - 1;
/** Which half of a double has its sign and exponent. */
const HIGH = new Uint32Array(new Float64Array([1]).buffer)[1] ? 1 : 0;

/**
 * Ranks values, of which none is NaN: a radix sort on the high half of each double, then a comparison sort within the short
 * runs that this leaves.
 */
export class Sorter {
  readonly #keys: [Uint32Array, Uint32Array];
  readonly #orders: [Uint32Array, Uint32Array];
  readonly #starts = new Uint32Array(MASK + 2);

  constructor(length: number) {
    this.#keys = [new Uint32Array(length), new Uint32Array(length)];
    this.#orders = [new Uint32Array(length), new Uint32Array(length)];
  }

  /** The result is valid until the next call. */
  #order(values: Float64Array): Uint32Array {
    const { length } = values;
    const words = new Int32Array(values.buffer, values.byteOffset, 2 * length);
    let [keys, spareKeys] = this.#keys;
    let [order, spareOrder] = this.#orders;
    for (let index = 0; index < length; index++) {
      const word = words[2 * index + HIGH] as number;
      keys[index] = word ^ ((word >> 31) | 0x80000000);
      order[index] = index;
    }
    for (let shift = 0; shift < 32; shift += BITS) {
      this.#pass(length, shift, keys, order, spareKeys, spareOrder);
      [keys, spareKeys, order, spareOrder] = [spareKeys, keys, spareOrder, order];
    }
    for (let start = 0, end = 1; end <= length; end++) {
      if (end < length && keys[end] === keys[start]) continue;
      if (end - start > 1) sortRun(order, start, end, values);
      start = end;
    }
    return order.subarray(0, length);
  }

  /** In ascending order, with ranks from 0. `doubled` is twice the mean rank of the value's ties, and so is whole. */
  forEachRank(values: Float64Array, visit: (row: number, rank: number, doubled: number) => void): void {
    const order = this.#order(values);
    for (let start = 0, end = 1; end <= order.length; end++) {
      if (end < order.length && values[order[end] as number] === values[order[start] as number]) continue;
      for (let rank = start; rank < end; rank++) visit(order[rank] as number, rank, start + end - 1);
      start = end;
    }
  }

  #pass(
    length: number,
    shift: number,
    keys: Uint32Array,
    order: Uint32Array,
    toKeys: Uint32Array,
    toOrder: Uint32Array,
  ): void {
    const starts = this.#starts.fill(0);
    for (let index = 0; index < length; index++) (starts[(((keys[index] as number) >>> shift) & MASK) + 1] as number)++;
    for (let digit = 0; digit <= MASK; digit++) (starts[digit + 1] as number) += starts[digit] as number;
    for (let index = 0; index < length; index++) {
      const key = keys[index] as number;
      const to = (starts[(key >>> shift) & MASK] as number)++;
      toKeys[to] = key;
      toOrder[to] = order[index] as number;
    }
  }
}

function sortRun(order: Uint32Array, start: number, end: number, values: Float64Array): void {
  if (end - start > 16) {
    order.subarray(start, end).sort((a, b) => (values[a] as number) - (values[b] as number));
    return;
  }
  for (let next = start + 1; next < end; next++) {
    const index = order[next] as number;
    let at = next;
    for (; at > start && (values[order[at - 1] as number] as number) > (values[index] as number); at--)
      order[at] = order[at - 1] as number;
    order[at] = index;
  }
}
