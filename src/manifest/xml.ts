import type { X2jOptions, XMLParser } from "fast-xml-parser";
import { locate, type Place } from "../errors/errors.js";
import { lazyLibrary } from "../system/lazy-library.js";
import { checkWellFormed, decodeReferences, lineFinder, type XmlLimits } from "./well-formed.js";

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
const NO_ATTRIBUTES: XmlElement["attributes"] = new Map();
const library = lazyLibrary<{ XMLParser: typeof XMLParser }>("fast-xml-parser");

const OPTIONS: X2jOptions = {
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: "@",
  parseTagValue: false,
  parseAttributeValue: false,
  trimValues: false,
  processEntities: false,
  cdataPropName: "#cdata",
  captureMetaData: true,
  jPath: false,
  ignoreDeclaration: true,
  ignorePiTags: true,
  maxNestedTags: Number.MAX_SAFE_INTEGER,
  transformTagName: (name) => (name.startsWith(MARK) ? name : MARK + name),
};

let parser: XMLParser | undefined;

/** The root element, with every value as the text that was typed. `text` must have `\n` line ends. */
export function parseXml(text: string, limits: XmlLimits, place: Place): XmlElement {
  checkWellFormed(text, limits, place);
  try {
    parser ??= new (library().XMLParser)(OPTIONS);
    const [metadata, lineAt] = [library().XMLParser.getMetaDataSymbol() as symbol, lineFinder(text)];
    return elements(parser.parse(text) as ParsedNode[], (node) =>
      lineAt(node[metadata]?.startIndex ?? 0),
    )[0] as XmlElement;
  } catch (error) {
    throw locate(error, place, "INVALID_XML", "The XML cannot be read: ");
  }
}

function elements(nodes: readonly ParsedNode[], lineOf: (node: ParsedNode) => number): XmlElement[] {
  const found: XmlElement[] = [];
  for (const node of nodes) {
    const key = node["#text"] === undefined ? Object.keys(node).find(isMarked) : undefined;
    if (key === undefined) continue;
    const content = node[key] as ParsedNode[];
    found.push({
      name: key.slice(Math.max(key.indexOf(":"), 0) + 1),
      line: lineOf(node),
      attributes: node[":@"] ? attributesOf(node[":@"] as Record<string, string>) : NO_ATTRIBUTES,
      children: elements(content, lineOf),
      text: textOf(content),
    });
  }
  return found;
}

function isMarked(key: string): boolean {
  return key.startsWith(MARK);
}

function attributesOf(parsed: Readonly<Record<string, string>>): Map<string, string> {
  const own = new Map<string, string>();
  for (const name in parsed)
    if (name !== "@xmlns" && !name.includes(":"))
      own.set(name.slice(1), decodeReferences((parsed[name] as string).trim()));
  return own;
}

function textOf(content: readonly ParsedNode[]): string {
  // Typed text and CDATA by turns. Only the former is trimmed and decoded.
  const pieces = [""];
  for (const node of content) {
    const cdata = (node["#cdata"] as ParsedNode[] | undefined)?.[0]?.["#text"] as string | undefined;
    if (cdata) pieces.push(cdata, "");
    else pieces[pieces.length - 1] += (node["#text"] as string | undefined) ?? "";
  }
  pieces[0] = (pieces[0] as string).trimStart();
  pieces.push((pieces.pop() as string).trimEnd());
  return pieces.map((piece, index) => (index % 2 ? piece : decodeReferences(piece))).join("");
}

export function one(parent: XmlElement | undefined, name: string): XmlElement | undefined {
  return parent?.children.find((child) => child.name === name);
}

export function all(parent: XmlElement | undefined, name: string): XmlElement[] {
  return parent?.children.filter((child) => child.name === name) ?? [];
}
