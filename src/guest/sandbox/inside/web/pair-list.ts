/** Names with values, in order, as `URLSearchParams` and `FormData` have them. */
export abstract class PairList<V> {
  #pairs: [string, V][] = [];

  /** For the classes that keep something else in step. */
  static replace<V>(list: PairList<V>, pairs: [string, V][]): void {
    list.#pairs = pairs;
  }

  protected abstract convert(value: unknown, fileName?: string): V;

  protected changed(): void {}

  append(name: string, value: unknown, fileName?: string): void {
    this.#pairs.push([`${name}`, this.convert(value, fileName)]);
    this.changed();
  }

  delete(name: string, value?: unknown): void {
    this.#pairs = this.#pairs.filter((pair) => !matches(pair, name, value));
    this.changed();
  }

  set(name: string, value: unknown, fileName?: string): void {
    const first = this.#pairs.findIndex((pair) => matches(pair, name));
    const added: [string, V] = [`${name}`, this.convert(value, fileName)];
    this.#pairs = this.#pairs.filter((pair) => !matches(pair, name));
    this.#pairs.splice(first < 0 ? this.#pairs.length : first, 0, added);
    this.changed();
  }

  get(name: string): V | null {
    return this.getAll(name)[0] ?? null;
  }

  getAll(name: string): V[] {
    return this.#pairs.filter((pair) => matches(pair, name)).map(([, value]) => value);
  }

  has(name: string, value?: unknown): boolean {
    return this.#pairs.some((pair) => matches(pair, name, value));
  }

  forEach(visit: (value: V, name: string, list: this) => void, self?: unknown): void {
    for (const [name, value] of this) visit.call(self, value, name, this);
  }

  *entries(): Generator<[string, V]> {
    for (let index = 0; index < this.#pairs.length; index++) yield [...(this.#pairs[index] as [string, V])];
  }

  *keys(): Generator<string> {
    for (const [name] of this) yield name;
  }

  *values(): Generator<V> {
    for (const [, value] of this) yield value;
  }

  [Symbol.iterator](): Generator<[string, V]> {
    return this.entries();
  }
}

function matches(pair: readonly [string, unknown], name: string, value?: unknown): boolean {
  return pair[0] === `${name}` && (value === undefined || pair[1] === `${value}`);
}

/** From a list of pairs, or from an object's fields. */
export function pairsOf(given: object): [string, string][] {
  const pairs =
    Symbol.iterator in given ? Array.from(given as Iterable<[]>, (pair) => [...pair]) : Object.entries(given);
  if (pairs.some(({ length }) => length !== 2)) throw new TypeError("Each pair must have a name and a value.");
  return pairs.map(([name, value]) => [`${name}`, `${value}`]);
}
