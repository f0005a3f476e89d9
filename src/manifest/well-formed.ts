import type { ErrorCode } from "../errors/codes.js";
import { MortiseError, type Place } from "../errors/errors.js";

const NAME = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_.:-]*`;
const TAG_NAME = new RegExp(`<(/?)(${NAME})`, "uy");
const ATTRIBUTE = new RegExp(`[ \\t\\n]+(${NAME})[ \\t\\n]*=[ \\t\\n]*(?:"([^"<]*)"|'([^'<]*)')`, "uy");
const TAG_END = /[ \t\n]*(\/?)>/y;
const DOCTYPE = /<!DOCTYPE(?:[^[<>"']|"[^"<>]*"|'[^'<>]*')*>/y;
const REFERENCE = /&(?:#(\d+)|#x([\da-fA-F]+)|(\w+));|&/g;
const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }));
const FORBIDDEN = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;
const SECTIONS = [
  ["<!--", "-->", "comment"],
  ["<![CDATA[", "]]>", "CDATA section"],
  ["<?", "?>", "declaration"],
] as const;

export interface XmlLimits {
  readonly depth: number;
  /** Elements, attributes, comments and other sections, together. */
  readonly nodes: number;
  /** Children of one `<parameters>`. */
  readonly parameters: number;
}

/** Decodes each reference once. The text must have passed `checkWellFormed`. */
export function decodeReferences(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(REFERENCE, (...match) => decodeReference(match) as string);
}

function decodeReference([, decimal, hex, name]: readonly (string | undefined)[]): string | undefined {
  if (name !== undefined) return ENTITIES.get(name);
  const code = decimal === undefined ? Number.parseInt(hex ?? "", 16) : Number(decimal);
  const character = code <= 0x10ffff ? String.fromCodePoint(code) : "\0";
  return FORBIDDEN.test(character) ? undefined : character;
}

/** Finds the line of an offset. */
export function lineFinder(text: string): (offset: number) => number {
  let [position, line] = [0, 1];
  return (offset) => {
    if (offset < position) [position, line] = [0, 1];
    for (; position < offset; position++) if (text.charCodeAt(position) === 10) line++;
    return line;
  };
}

/**
 * Refuses what is not XML or is past a limit, before a tree of it takes memory.
 * fast-xml-parser accepts cut-off and misnested text, and its validator passes two roots,
 * unknown entities and a bare `&` in an attribute, and gives no line for a file that is cut off.
 */
export function checkWellFormed(text: string, limits: XmlLimits, place: Place): void {
  new Checker(text, limits, place).run();
}

class Checker {
  readonly #text: string;
  readonly #limits: XmlLimits;
  readonly #place: Place;
  readonly #open: { readonly name: string; readonly offset: number; children: number }[] = [];
  #nodes = 0;
  #offset = 0;
  #hasRoot = false;

  constructor(text: string, limits: XmlLimits, place: Place) {
    this.#text = text;
    this.#limits = limits;
    this.#place = place;
  }

  run(): void {
    const text = this.#text;
    const forbidden = FORBIDDEN.exec(text);
    if (forbidden) {
      const code = forbidden[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
      this.#refuse(`XML cannot hold the character U+${code}. Remove it.`, forbidden.index);
    }
    while (this.#offset < text.length) {
      if (text[this.#offset] !== "<") this.#characters();
      else if (!"!?".includes(text[this.#offset + 1] ?? "") || !(this.#section() || this.#doctype())) this.#tag();
    }
    const unclosed = this.#open.at(-1);
    if (unclosed) {
      const reason = `The file ends inside ${this.#describe(unclosed)}. Add </${unclosed.name}>, or copy the file again.`;
      this.#refuse(reason, text.trimEnd().length);
    }
    if (!this.#hasRoot) this.#refuse("The file is empty, or holds no element. Is it still being copied?", 0);
  }

  #characters(): void {
    const end = this.#text.indexOf("<", this.#offset);
    const characters = this.#text.slice(this.#offset, end < 0 ? undefined : end);
    const stray = this.#open.length === 0 ? characters.search(/\S/) : -1;
    if (stray >= 0) this.#refuse("There is text outside the root element. Remove it.", this.#offset + stray);
    this.#references(characters, this.#offset);
    this.#offset += characters.length;
  }

  #references(characters: string, offset: number): void {
    if (!characters.includes("&")) return;
    for (const match of characters.matchAll(REFERENCE)) {
      if (decodeReference(match) !== undefined) continue;
      const reason =
        match[0] === "&"
          ? 'There is a bare "&". Write it as &amp;.'
          : `XML does not know ${match[0].slice(0, 40)}. Type the character itself, or write the "&" as &amp;.`;
      this.#refuse(reason, offset + match.index);
    }
  }

  #section(): boolean {
    const section = SECTIONS.find(([start]) => this.#text.startsWith(start, this.#offset));
    if (!section) return false;
    const [start, end, kind] = section;
    const found = this.#text.indexOf(end, this.#offset + start.length);
    if (found < 0) this.#refuse(`This ${kind} is never closed. End it with ${end}.`);
    if (end === "]]>" && this.#open.length === 0) this.#refuse("There is CDATA outside the root element. Remove it.");
    this.#countNode();
    this.#offset = found + end.length;
    return true;
  }

  #doctype(): boolean {
    if (!/^<!doctype$/i.test(this.#text.slice(this.#offset, this.#offset + 9))) return false;
    if (this.#hasRoot || !this.#match(DOCTYPE)) {
      this.#refuse("A DOCTYPE that declares entities is not accepted. Remove it, and write their text in place.");
    }
    return true;
  }

  #tag(): void {
    const offset = this.#offset;
    const [, closing, name] = this.#match(TAG_NAME) ?? [];
    if (name === undefined) this.#malformed('This "<" starts no tag. In text, write it as &lt;.');
    if (!closing && this.#text[this.#offset] !== ">") this.#attributes(name);
    const end = this.#match(TAG_END);
    if (!end || (closing && end[1])) {
      this.#malformed(
        `The tag <${closing}${name}> is malformed. Write attributes as name="value", in straight quotes, and end with ">".`,
      );
    }
    if (closing) {
      const opened = this.#open.pop();
      if (opened?.name === name) return;
      const reason = opened
        ? `comes where ${this.#describe(opened)} must end. Put </${opened.name}> first.`
        : "closes nothing.";
      this.#refuse(`</${name}> ${reason}`, offset);
    }
    if (this.#open.length === 0 && this.#hasRoot)
      this.#refuse(`<${name}> is a second root. Move it into the first.`, offset);
    this.#hasRoot = true;
    this.#countElement(offset);
    if (!end[1]) this.#open.push({ name, offset, children: 0 });
  }

  #countElement(offset: number): void {
    const { depth, parameters } = this.#limits;
    if (this.#open.length >= depth)
      this.#refuse(`Elements nest more than ${depth} deep (limits.xmlDepth).`, offset, "LIMIT_EXCEEDED");
    const parent = this.#open.at(-1);
    if (parent && ++parent.children > parameters && /^([^:]*:)?parameters$/.test(parent.name)) {
      const reason = `A factory has more than ${parameters} parameters. Put the data in a file, or raise limits.parameters.`;
      this.#refuse(reason, parent.offset, "LIMIT_EXCEEDED");
    }
    this.#countNode();
  }

  #countNode(): void {
    if (++this.#nodes <= this.#limits.nodes) return;
    const reason = `The file has more than ${this.#limits.nodes} elements, attributes and comments. Split it, or raise limits.manifestBytes.`;
    this.#refuse(reason, this.#offset, "LIMIT_EXCEEDED");
  }

  #attributes(tag: string): void {
    const seen = new Set<string | undefined>();
    for (let match = this.#match(ATTRIBUTE); match; match = this.#match(ATTRIBUTE)) {
      if (seen.has(match[1])) this.#refuse(`<${tag}> has the attribute "${match[1]}" twice. Keep one.`);
      seen.add(match[1]);
      this.#countNode();
      const value = match[2] ?? match[3] ?? "";
      this.#references(value, this.#offset - value.length - 1);
    }
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#offset;
    const match = pattern.exec(this.#text);
    if (match) this.#offset = pattern.lastIndex;
    return match;
  }

  #describe({ name, offset }: { readonly name: string; readonly offset: number }): string {
    return `<${name}> of line ${lineFinder(this.#text)(offset)}`;
  }

  #malformed(reason: string): never {
    const cutOff = !this.#text.includes(">", this.#offset);
    this.#refuse(cutOff ? "The file ends in the middle of a tag. Finish it, or copy the file again." : reason);
  }

  #refuse(reason: string, offset = this.#offset, code: ErrorCode = "INVALID_XML"): never {
    throw new MortiseError(code, reason, { ...this.#place, line: lineFinder(this.#text)(offset) });
  }
}
