import type { Confinement } from "../../../registry/confinement.js";
import { excerpt } from "./excerpt.js";
import { type Token, Tokenizer, TokenizerMode } from "./html-tokenizer.js";

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

const VOID = words("br col hr img input wbr");
/** The next of the same name ends one of these, and so does its parent's end. */
const SELF_ENDING = words("dd dt li optgroup option p tbody td tfoot th thead tr");
const ELEMENTS = new Set([
  ...VOID,
  ...SELF_ENDING,
  ...words(`a abbr address article aside b bdi bdo blockquote button caption cite code colgroup datalist del details dfn div
    dl em fieldset figcaption figure footer h1 h2 h3 h4 h5 h6 header i ins kbd label legend mark meter nav ol output pre
    progress q rp rt ruby s samp section select small span strong sub summary sup table textarea time u ul var`),
]);

const ESCAPES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
const escaped = (character: string): string => ESCAPES[character] ?? `&#${character.charCodeAt(0)};`;

/**
 * Nothing of the given text is passed on as markup, so it does not matter whether a browser would have read it otherwise.
 * The result closes what it opens, and no more. It has no quotation mark, so it cannot end an attribute either, where a
 * host's template expected a string.
 */
export function rewriteMarkup(
  markup: string,
  { refuse, checkAttribute }: Pick<Confinement, "refuse" | "checkAttribute">,
): string {
  let result = "";
  const open: string[] = [];
  const counts = new Map<string, number>();
  const closeLast = (isImplied: boolean): void => {
    const name = open.pop() as string;
    counts.set(name, (counts.get(name) as number) - 1);
    if (!isImplied || !SELF_ENDING.has(name)) result += `</${name}>`;
  };
  const onText = ({ chars }: Token.CharacterToken): void => {
    result += chars.replace(/[&<>"']/g, escaped);
  };
  const skip = (): void => {};
  const tokenizer = new Tokenizer(
    {},
    {
      onStartTag({ tagName, attrs }): void {
        if (!ELEMENTS.has(tagName)) refuse(`render <${excerpt(tagName)}>`);
        if (open.at(-1) === tagName && SELF_ENDING.has(tagName)) closeLast(true);
        result += `<${tagName}`;
        for (const { name, value } of attrs) {
          checkAttribute(tagName, name, value);
          result += value ? ` ${name}=${value.replace(/[&<>"'`=\s]/g, escaped)}` : ` ${name}`;
        }
        result += ">";
        if (VOID.has(tagName)) return;
        open.push(tagName);
        counts.set(tagName, (counts.get(tagName) ?? 0) + 1);
        if (tagName === "textarea") tokenizer.state = TokenizerMode.RCDATA;
      },
      onEndTag({ tagName }): void {
        if (!counts.get(tagName)) return;
        while (open.at(-1) !== tagName) closeLast(true);
        closeLast(false);
      },
      onEof(): void {
        while (open.length > 0) closeLast(false);
      },
      onCharacter: onText,
      onWhitespaceCharacter: onText,
      onNullCharacter: skip,
      onComment: skip,
      onDoctype: skip,
    },
  );
  tokenizer.write(markup, true);
  return result;
}
