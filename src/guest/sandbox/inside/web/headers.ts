import { pairsOf } from "./pair-list.js";

const NAME = /^[\w!#$%&'*+.^`|~-]+$/;

function nameOf(name: unknown): string {
  if (NAME.test(`${name}`)) return `${name}`.toLowerCase();
  throw new TypeError(`"${name}" is not a header's name.`);
}

function textOf(value: unknown): string {
  const text = `${value}`.replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, "");
  if (/[\0\n\r\u0100-\uffff]/.test(text)) throw new TypeError(`${JSON.stringify(text)} is not a header's value.`);
  return text;
}

export class Headers {
  readonly #values = new Map<string, string[]>();

  constructor(given: object = {}) {
    for (const [name, value] of pairsOf(given)) this.#add(name, value);
  }

  append(name: string, value: unknown): void {
    this.#add(name, value);
  }

  set(name: string, value: unknown): void {
    this.#values.set(nameOf(name), [textOf(value)]);
  }

  delete(name: string): void {
    this.#values.delete(nameOf(name));
  }

  get(name: string): string | null {
    return this.#values.get(nameOf(name))?.join(nameOf(name) === "cookie" ? "; " : ", ") ?? null;
  }

  getSetCookie(): string[] {
    return [...(this.#values.get("set-cookie") ?? [])];
  }

  has(name: string): boolean {
    return this.#values.has(nameOf(name));
  }

  forEach(visit: (value: string, name: string, headers: this) => void, self?: unknown): void {
    for (const [name, value] of this) visit.call(self, value, name, this);
  }

  entries(): IterableIterator<[string, string]> {
    const valuesOf = (name: string): string[] => (name === "set-cookie" ? this.getSetCookie() : [`${this.get(name)}`]);
    const names = [...this.#values.keys()].sort();
    return names.flatMap((name) => valuesOf(name).map((value): [string, string] => [name, value])).values();
  }

  keys(): IterableIterator<string> {
    return Array.from(this, ([name]) => name).values();
  }

  values(): IterableIterator<string> {
    return Array.from(this, ([, value]) => value).values();
  }

  [Symbol.iterator](): IterableIterator<[string, string]> {
    return this.entries();
  }

  #add(name: string, value: unknown): void {
    const key = nameOf(name);
    this.#values.set(key, [...(this.#values.get(key) ?? []), textOf(value)]);
  }
}
