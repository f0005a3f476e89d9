import { checkArgument, isRecord, isText } from "../errors/check-arguments.js";
import type { CrossingType } from "../registry/isolated.js";
import { crossingTypes } from "../registry/isolated.js";

/** Markup that is safe to put in a page. Only `html` and `rawHtml` make one; a string is always text. */
export class Html {
  readonly #markup: string;

  /** @internal */
  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }
}

const ESCAPES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };
const URL_ATTRIBUTES = new Set(["href", "src", "action", "formaction", "data-url"]);

/** A template whose values are escaped. `Html` is kept, arrays are joined, and null, undefined and false are left out. */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  checkArgument(Array.isArray(strings), "html", "a template, as in html`<b>…</b>`", strings);
  return new Html(strings.reduce((markup, text, index) => markup + markupOf(values[index - 1]) + text));
}

/** Vouches for a string as markup. */
export function rawHtml(markup: string): Html {
  checkArgument(isText(markup), "rawHtml", "a string", markup);
  return new Html(String(markup));
}

/** The URL, unless following it could run script. */
export function safeUrl(url: string): string | undefined {
  checkArgument(!url || isText(url), "safeUrl", "a string", url);
  // Another object could give a different text the next time that it is asked.
  const fixed = Object(url) !== url || (url as unknown) instanceof URL ? url : String(url);
  if (!URL.canParse(fixed, "http://host/")) return undefined;
  return ["http:", "https:", "mailto:", "tel:"].includes(new URL(fixed, "http://host/").protocol) ? fixed : undefined;
}

/** Attributes, each after a space. Left out are those that are false or unset, `on…` handlers, and unsafe URLs. */
export function attributes(values: Readonly<Record<string, unknown>>): Html {
  checkArgument(!values || isRecord(values), "attributes", "an object of names and values", values);
  const markup = Object.entries(values || {}).map(([name, value]) => {
    if (value === undefined || value === null || value === false || !/^(?!on|srcdoc$)[a-z][\w.-]*$/i.test(name))
      return "";
    const text = String(value);
    const isImage = name === "src" && /^data:image\//i.test(text);
    if (URL_ATTRIBUTES.has(name.toLowerCase()) && !isImage && safeUrl(text) === undefined) return "";
    return value === true ? ` ${name}` : ` ${name}="${markupOf(text)}"`;
  });
  return new Html(markup.join(""));
}

function markupOf(value: unknown): string {
  if (value instanceof Html) return value.toString();
  if (Array.isArray(value)) return value.map(markupOf).join("");
  if (value === undefined || value === null || value === false) return "";
  return String(value).replace(/[&<>"']/g, (character) => ESCAPES[character] as string);
}

const htmlType: CrossingType<Html, string> = {
  name: "Html",
  matches: (value) => value instanceof Html,
  pack: String,
  unpack: (markup, { confinement }) =>
    new Html(confinement ? confinement.rewriteMarkup(String(markup)) : String(markup)),
};
crossingTypes.push(htmlType);
