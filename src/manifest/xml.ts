import { XMLParser } from "fast-xml-parser";
import { locate, type Place } from "../registry/errors.js";
import { checkWellFormed, decodeReferences, lineFinder } from "./well-formed.js";

export interface XmlElement {
  /** Without its namespace prefix. */
  readonly name: string;
  readonly line: number;
  /** Without namespace declarations and `xsi:` attributes. */
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: readonly XmlElement[];
  /** Decoded and trimmed. Space that is written as CDATA or as a reference is kept. */
  readonly text: string;
}

interface ParsedNode {
  readonly [key: string]: unknown;
  readonly [metadata: symbol]: { readonly startIndex: number };
}

/** Put before every tag name, because the parser refuses `constructor` and renames `toString`. */
const MARK = "%";
const METADATA = XMLParser.getMetaDataSymbol() as symbol;

const parser = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: "@",
  parseTagValue: false,
  parseAttributeValue: false,
  trimValues: false,
  processEntities: false,
  cdataPropName: "#cdata",
  captureMetaData: true,
  ignoreDeclaration: true,
  ignorePiTags: true,
  maxNestedTags: Number.MAX_SAFE_INTEGER,
  transformTagName: (name) => (name.startsWith(MARK) ? name : MARK + name),
});

/** The root element, with every value as the text that was typed. `text` must have `\n` line ends. */
export function parseXml(text: string, maxDepth: number, place: Place): XmlElement {
  checkWellFormed(text, maxDepth, place);
  try {
    return elements(parser.parse(text) as ParsedNode[], lineFinder(text))[0] as XmlElement;
  } catch (error) {
    throw locate(error, place, "INVALID_XML", "The XML cannot be read: ");
  }
}

function elements(nodes: readonly ParsedNode[], lineAt: (offset: number) => number): XmlElement[] {
  return nodes.flatMap((node) => {
    const key = Object.keys(node).find((candidate) => candidate.startsWith(MARK));
    if (key === undefined) return [];
    const content = node[key] as ParsedNode[];
    return {
      name: key.slice(Math.max(key.indexOf(":"), 0) + 1),
      line: lineAt(node[METADATA]?.startIndex ?? 0),
      attributes: attributesOf((node[":@"] ?? {}) as Record<string, string>),
      children: elements(content, lineAt),
      text: textOf(content),
    };
  });
}

function attributesOf(parsed: Readonly<Record<string, string>>): Map<string, string> {
  const own = Object.entries(parsed).filter(([name]) => name !== "@xmlns" && !name.includes(":"));
  return new Map(own.map(([name, value]) => [name.slice(1), decodeReferences(value.trim())]));
}

function textOf(content: readonly ParsedNode[]): string {
  const pieces = content.map((node) => {
    const cdata = (node["#cdata"] as ParsedNode[] | undefined)?.[0]?.["#text"] as string | undefined;
    // As references, CDATA's characters come through both the trimming and the decoding unchanged.
    return cdata?.replace(/[&\s]/g, (character) => `&#${character.charCodeAt(0)};`) ?? node["#text"] ?? "";
  });
  return decodeReferences(pieces.join("").trim());
}

export function one(parent: XmlElement | undefined, name: string): XmlElement | undefined {
  return parent?.children.find((child) => child.name === name);
}

export function all(parent: XmlElement | undefined, name: string): XmlElement[] {
  return parent?.children.filter((child) => child.name === name) ?? [];
}
