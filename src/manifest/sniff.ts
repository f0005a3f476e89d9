import { nearestName } from "../errors/nearest-name.js";
import { sniffText } from "./decode-text.js";

const NAMESPACE = "http://base.thep.lu.se/extensions.xsd";
/** Longer than any id. An `id-base` is repeated for each extension. */
const LONGEST_VALUE = 256;

/** What can still be told of a manifest that may not parse. */
export interface Sniffed {
  /** It is recognisably something else, such as a pom.xml. */
  readonly foreign: boolean;
  readonly id: string | undefined;
  /** What it seems to extend. A fail-closed point has to know, even of a broken bundle. */
  readonly extensions: readonly { readonly id: string; readonly pointId: string }[];
}

export function sniffManifest(bytes: Uint8Array): Sniffed {
  const text = sniffText(bytes).replace(/<!--[\s\S]*?(?:-->|$)|<\?[\s\S]*?(?:\?>|$)/g, "");
  const [, root, attributes = ""] = /<(?:[\w.-]+:)?([\p{L}_][\p{L}\p{N}_.-]*)(?=[\s/>])([^<>]*)/u.exec(text) ?? [];
  const base = attribute(attributes, "id-base") ?? "";
  const extensions = text
    .split(/<(?:[\w.-]+:)?extension(?=\s)/i)
    .slice(1)
    .flatMap((body) => {
      const id = base + (attribute(body, "id") ?? "");
      const refs = [...body.matchAll(/<(?:[\w.-]+:)?ref\b[^<>]*>([^<]*)/gi)].map((match) => match[1]?.trim());
      return [attribute(body, "extends"), ...refs].flatMap((pointId) => (pointId ? { id, pointId } : []));
    });
  return { foreign: root !== undefined && isForeign(root, attributes), id: attribute(attributes, "id"), extensions };
}

function isForeign(root: string, attributes: string): boolean {
  if (/base\.thep\.lu\.se\/extensions/i.test(attributes)) return false;
  const namespace = attribute(attributes, "xmlns");
  if (namespace && !nearestName(namespace, [NAMESPACE])) return true;
  return root !== "extensions" && !nearestName(root, ["extensions", "extension-point"]) && root !== "extension-point";
}

function attribute(text: string, name: string): string | undefined {
  return new RegExp(`\\s${name}\\s*=\\s*["'“”]?([^"'“”<>]*)`, "i").exec(text)?.[1]?.trim().slice(0, LONGEST_VALUE);
}
