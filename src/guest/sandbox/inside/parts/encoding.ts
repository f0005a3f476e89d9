import { ask } from "../natives.js";
import { type BufferSource, bytesOf, decodeText, encodeText, joinBytes } from "../web/bytes.js";
import { tag } from "../web/tag.js";

const SEVERAL_BYTES = /^(gb|big5|euc|iso-2022|shift)/;

export const atob = (text: unknown): string => ask("atob", `${text}`);
export const btoa = (text: unknown): string => ask("btoa", `${text}`);

export class TextEncoder {
  get encoding(): string {
    return "utf-8";
  }

  encode(text: unknown = ""): Uint8Array {
    return encodeText(text);
  }

  encodeInto(text: string, target: Uint8Array): { read: number; written: number } {
    const start = encodeText(text).subarray(0, target.length);
    const bytes = start.subarray(0, start.length - unfinishedUtf8(start));
    target.set(bytes);
    return { read: decodeText(joinBytes([encodeText(" "), bytes])).length - 1, written: bytes.length };
  }
}

export class TextDecoder {
  readonly encoding: string;
  readonly fatal: boolean;
  readonly ignoreBOM: boolean;
  /** What a stream's last piece left undecoded. */
  #rest: Uint8Array = new Uint8Array();
  #hasBegun = false;

  constructor(label = "utf-8", options?: { fatal?: boolean; ignoreBOM?: boolean }) {
    this.encoding = label === "utf-8" ? label : ask("encodingOf", `${label}`);
    this.fatal = Boolean(options?.fatal);
    this.ignoreBOM = Boolean(options?.ignoreBOM);
  }

  decode(source: BufferSource = new Uint8Array(), options?: { stream?: boolean }): string {
    const bytes = this.#rest.length > 0 ? joinBytes([this.#rest, bytesOf(source)]) : bytesOf(source);
    const end = bytes.length - (options?.stream ? this.#unfinished(bytes) : 0);
    const keepsMark = this.ignoreBOM || this.#hasBegun;
    this.#rest = bytes.slice(end);
    this.#hasBegun = Boolean(options?.stream) && (this.#hasBegun || end > 0);
    return ask("decode", bytes.subarray(0, end), this.encoding, this.fatal, keepsMark);
  }

  /** The number of bytes at the end that may be part of a character. */
  #unfinished(bytes: Uint8Array): number {
    const { encoding } = this;
    if (encoding === "utf-8") return unfinishedUtf8(bytes);
    if (!encoding.startsWith("utf-16")) return SEVERAL_BYTES.test(encoding) ? bytes.length : 0;
    const odd = bytes.length % 2;
    const high = bytes[bytes.length - odd - (encoding === "utf-16le" ? 1 : 2)] ?? 0;
    return odd + (high >= 0xd8 && high <= 0xdb ? 2 : 0);
  }
}

function unfinishedUtf8(bytes: Uint8Array): number {
  for (let count = 1; count <= Math.min(3, bytes.length); count++) {
    const byte = bytes[bytes.length - count] as number;
    if (byte >> 6 !== 0b10) return Math.clz32(~(byte << 24)) > count ? count : 0;
  }
  return 0;
}

tag({ TextEncoder, TextDecoder });
