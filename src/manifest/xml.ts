import type { Place } from "../errors/errors.js";
import { decodeReferences, lineFinder, readXml, type XmlLimits } from "./xml-reader.js";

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

interface OpenElement extends Omit<XmlElement, "text"> {
  readonly children: XmlElement[];
  /** Typed text and CDATA by turns. Only the former is trimmed and decoded. */
  readonly pieces: string[];
}

const NO_ATTRIBUTES: XmlElement["attributes"] = new Map();

/** The root element, with every value as the text that was typed. `text` must have `\n` line ends. */
export function parseXml(text: string, limits: XmlLimits, place: Place): XmlElement {
  const lineAt = lineFinder(text);
  const document: OpenElement = { name: "", line: 0, attributes: NO_ATTRIBUTES, children: [], pieces: [""] };
  const open = [document];
  const innermost = (): OpenElement => open.at(-1) as OpenElement;
  readXml(text, limits, place, {
    open(tag, attributes, offset): void {
      const name = tag.slice(tag.indexOf(":") + 1);
      open.push({ name, line: lineAt(offset), attributes: ownAttributes(attributes), children: [], pieces: [""] });
    },
    characters(typed): void {
      const { pieces } = innermost();
      pieces[pieces.length - 1] += typed;
    },
    cdata(content): void {
      if (content) innermost().pieces.push(content, "");
    },
    close(): void {
      const { name, line, attributes, children, pieces } = open.pop() as OpenElement;
      innermost().children.push({ name, line, attributes, children, text: textOf(pieces) });
    },
  });
  return document.children[0] as XmlElement;
}

function ownAttributes(typed: Map<string, string> | undefined): XmlElement["attributes"] {
  if (!typed) return NO_ATTRIBUTES;
  for (const [name, value] of typed) {
    if (name === "xmlns" || name.includes(":")) typed.delete(name);
    else typed.set(name, decodeReferences(value.trim()));
  }
  return typed;
}

function textOf(pieces: string[]): string {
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
