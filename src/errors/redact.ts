/** What stands in the place of a secret, wherever one would be shown. */
export const MASK = "[secret]";
/** To hide a shorter one would garble other text, and so give it away. */
const SHORTEST = 6;
const MOST_DEPTH = 200;

/** Hides known secrets in text, also where it quotes them as JSON or in a URL. */
export class Redactor {
  readonly #texts = new Set<string>();
  /** The longest first, so that one which is part of another does not leave the rest of that. */
  #sorted: string[] | undefined;

  readonly #included = new Set<Redactor>();

  /** Hides `other`'s too, until the result is called. */
  include(other: Redactor): () => void {
    this.#included.add(other);
    return () => void this.#included.delete(other);
  }

  get #isEmpty(): boolean {
    return (
      this.#texts.size === 0 && (this.#included.size === 0 || [...this.#included].every((other) => other.#isEmpty))
    );
  }

  /** Of a list or an object, each text in it. */
  add(secret: unknown): void {
    if (typeof secret === "object" && secret !== null) for (const part of Object.values(secret)) this.add(part);
    if (typeof secret !== "string" || secret.length < SHORTEST || this.#texts.has(secret)) return;
    const inUrl = encodeURIComponent(secret.replace(/\p{Surrogate}/gu, ""));
    for (const form of [secret, JSON.stringify(secret).slice(1, -1), inUrl, inUrl.replaceAll("%20", "+")])
      this.#texts.add(form || secret);
    this.#sorted = undefined;
  }

  text(text: string): string {
    this.#sorted ??= [...this.#texts].sort((a, b) => b.length - a.length);
    let left = text;
    for (const secret of this.#sorted) if (left.includes(secret)) left = left.replaceAll(secret, MASK);
    for (const other of this.#included) left = other.text(left);
    return left;
  }

  /** A copy of plain data. An error is changed where it is, because handlers go by its class. */
  value<T>(value: T): T {
    return this.#isEmpty ? value : (this.#copy(value, new Map(), 0) as T);
  }

  #copy(value: unknown, copies: Map<object, object>, depth: number): unknown {
    if (typeof value === "string") return this.text(value);
    if (typeof value !== "object" || value === null || depth > MOST_DEPTH) return value;
    if (copies.has(value)) return copies.get(value);
    const isError = value instanceof Error;
    const isPlain =
      Array.isArray(value) || Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
    if (value instanceof URL || value instanceof URLSearchParams) {
      const text = this.text(String(value));
      return text === String(value) ? value : text;
    }
    if (!isError && !isPlain) return value;
    const copy: object = isError ? value : Array.isArray(value) ? [] : {};
    const listed = Object.keys(value);
    copies.set(value, copy);
    for (const key of isError ? ["stack", "message", "cause", "errors", ...listed] : listed) {
      try {
        const before: unknown = Reflect.get(value, key);
        const after = this.#copy(before, copies, depth + 1);
        const enumerable = !isError || listed.includes(key);
        if (!isError || after !== before)
          Object.defineProperty(copy, key, { value: after, enumerable, writable: true, configurable: true });
      } catch {
        // It is frozen, or its getter throws. An error's message is still hidden by `messageOf`.
      }
    }
    return copy;
  }
}

/** The secret parameters that this process has handed to any bundle. */
export const revealed = new Redactor();
