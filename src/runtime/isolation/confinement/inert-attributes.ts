import { excerpt } from "./excerpt.js";

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

/** A library in the host's page may run what other `data-*` attributes say. */
const FREE =
  words(`abbr alt checked class cols colspan data-popup datetime decoding dir disabled for headers height hidden high
  id inputmode label lang list loading low max maxlength min minlength multiple open optimum pattern placeholder readonly
  required reversed role rows rowspan scope selected size span start step style tabindex title translate value width wrap`);

/** On an image, a name would hide a property of `document`. */
const NAMED = words("button details fieldset input output select textarea");

/** Markdown's renderers align a table's columns so. */
const CELL_ALIGNMENT = /^t[dh] v?align$/;

const VALUES = new Map([
  [
    "type",
    /^(button|checkbox|color|date|datetime-local|email|file|hidden|month|number|radio|range|reset|search|submit|tel|text|time|url|week|[1ai])$/i,
  ],
  ["autocomplete", /^off$/i],
  ["target", /^_blank$/i],
  ["rel", /^\s*((noopener|noreferrer|nofollow|external)\s*)*$/i],
]);

/** None of these loads anything, or places an element over the host's own. */
const PROPERTY =
  /^(color|background(-color)?|opacity|display|(min-|max-)?(width|height)|(margin|padding|border|font|text|flex|grid|align|justify|overflow)(-[a-z-]+)?|(row-|column-)?gap|line-height|vertical-align|white-space|list-style-type|box-sizing)$/;
const FUNCTION = /^(rgba?|hsla?|oklch|color-mix|repeat|minmax)$/;

/** Follows "it may not". Undefined if the attribute is inert. `network` has the hosts that images may come from. */
export function refusalOfAttribute(
  element: string,
  name: string,
  value: string,
  network: readonly string[],
): string | undefined {
  if (name === "style") return refusalOfStyle(value);
  if (FREE.has(name) || /^aria-[a-z]+$/.test(name) || (name === "name" && NAMED.has(element))) return undefined;
  if (CELL_ALIGNMENT.test(`${element} ${name}`)) return undefined;
  const shown = JSON.stringify(excerpt(value));
  if (name === "data-url" || (name === "href" && element === "a"))
    return isLink(value) ? undefined : `link to ${shown}`;
  if ((name === "src" && element === "img") || (name === "href" && element === "link"))
    return isImage(value, network) ? undefined : `load ${shown}, from a host that is not in its <network>`;
  const allowed = VALUES.get(name);
  if (allowed) return allowed.test(value) ? undefined : `render ${name}=${shown}`;
  return `render the attribute "${excerpt(name)}"`;
}

function isLink(url: string): boolean {
  return /^(https?|mailto|tel):$/.test(resolve(url, "http://a.invalid/")?.protocol ?? "");
}

/** An image is fetched with no click, so it could carry data to any host. */
function isImage(url: string, network: readonly string[]): boolean {
  if (/^data:image\//i.test(url)) return true;
  // "http:x" is relative only to a page that has the same scheme.
  return ["http://a.invalid", "https://b.invalid"].every((page) => {
    const { origin, protocol = "", hostname = "", port } = resolve(url, page) ?? {};
    const address = `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
    return origin === page || (/^https?:$/.test(protocol) && (network.includes(hostname) || network.includes(address)));
  });
}

function resolve(url: string, base: string): URL | undefined {
  return URL.canParse(url, base) ? new URL(url, base) : undefined;
}

function refusalOfStyle(style: string): string | undefined {
  const refused = style.split(";").find((declaration) => declaration.trim() !== "" && !isInertStyle(declaration));
  return refused && `use the style ${JSON.stringify(excerpt(refused.trim()))}`;
}

function isInertStyle(declaration: string): boolean {
  const [property = "", value = "", ...rest] = declaration.toLowerCase().split(":");
  if (rest.length > 0 || value.length > 500 || !PROPERTY.test(property.trim())) return false;
  // No escapes, comments or negative lengths.
  if (!/^[\w\s#%.,()'"/-]+$/.test(value) || /(?<![a-z])-[\d.]|[a-z]-\./.test(value)) return false;
  return [...value.matchAll(/([\w-]*)\(/g)].every(([, name = ""]) => FUNCTION.test(name));
}
