import { URL_PARTS, type UrlParts } from "../../services.js";
import { ask } from "../natives.js";
import { PairList, pairsOf } from "../web/pair-list.js";
import { tag } from "../web/tag.js";

/** What sets the query of the URL that each belongs to. */
const owners = new WeakMap<URLSearchParams, (query: string) => void>();

export class URLSearchParams extends PairList<string> {
  constructor(given: unknown = "") {
    super();
    PairList.replace(this, Object(given) === given ? pairsOf(given as object) : ask("parseQuery", `${given ?? ""}`));
  }

  get size(): number {
    return [...this].length;
  }

  sort(): void {
    PairList.replace(
      this,
      [...this].sort(([a], [b]) => Number(a > b) - Number(a < b)),
    );
    this.changed();
  }

  override toString(): string {
    return ask("writeQuery", [...this]);
  }

  protected convert(value: unknown): string {
    return `${value}`;
  }

  protected override changed(): void {
    owners.get(this)?.(this.toString());
  }
}

function parse(url: unknown, base: unknown): UrlParts | undefined {
  return ask("parseUrl", `${url}`, base === undefined ? null : `${base}`);
}

export class URL {
  #parts: UrlParts;
  #searchParams: URLSearchParams | undefined;

  static {
    for (const name of URL_PARTS)
      Object.defineProperty(URL.prototype, name, {
        enumerable: true,
        configurable: true,
        get(this: URL): string {
          return this.#parts[name];
        },
        set(this: URL, value: unknown): void {
          this.#parts = ask("changeUrl", this.#parts.href, name, `${value}`);
          if (this.#searchParams) PairList.replace(this.#searchParams, ask("parseQuery", this.#parts.search));
        },
      });
  }

  constructor(url: unknown, base?: unknown) {
    const parts = parse(url, base);
    if (!parts) throw Object.assign(new TypeError("Invalid URL"), { code: "ERR_INVALID_URL", input: `${url}` });
    this.#parts = parts;
  }

  static canParse(url: unknown, base?: unknown): boolean {
    return parse(url, base) !== undefined;
  }

  static parse(url: unknown, base?: unknown): URL | null {
    return URL.canParse(url, base) ? new URL(url, base) : null;
  }

  get searchParams(): URLSearchParams {
    if (!this.#searchParams) {
      this.#searchParams = new URLSearchParams(this.#parts.search);
      owners.set(this.#searchParams, (query) => {
        this.#parts = ask("changeUrl", this.#parts.href, "search", query);
      });
    }
    return this.#searchParams;
  }

  toString(): string {
    return this.#parts.href;
  }

  toJSON(): string {
    return this.#parts.href;
  }
}

tag({ URL, URLSearchParams });
