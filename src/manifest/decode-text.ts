import { isUtf8 } from "node:buffer";
import { MortiseError, type Place, type Problem, warning } from "../errors/errors.js";

export interface DecodedText {
  /** With `\n` for every line end, and no byte-order mark. */
  readonly text: string;
  /** Set when the encoding had to be assumed. */
  readonly warning?: Problem;
}

const SAVE = "Save the file as UTF-8.";

/** Decodes by byte-order mark, else as UTF-8 if it is that, else by the XML declaration, else as windows-1252. */
export function decodeText(bytes: Uint8Array, place: Place): DecodedText {
  const decoded = decode(bytes, place);
  return { ...decoded, text: decoded.text.replace(/\r\n?/g, "\n").replace(/^\uFEFF+/, "") };
}

/** For a file that has nowhere to show a warning: an encoding that would have to be assumed is refused. */
export function decodeStrictly(bytes: Uint8Array, place: Place): string {
  const { text, warning: assumed } = decodeText(bytes, place);
  if (assumed) throw new MortiseError("INVALID_ENCODING", `This line is not UTF-8. ${SAVE}`, assumed);
  return text;
}

/** The start of a file, well enough decoded to find ASCII in it. */
export function sniffText(bytes: Uint8Array): string {
  return new TextDecoder(wideEncoding(bytes) ?? "utf-8").decode(bytes).replaceAll("\0", "");
}

export function wideEncoding([first, second]: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "utf-16be" : undefined;
}

function decode(bytes: Uint8Array, place: Place): DecodedText {
  const refuse = (reason: string): never => {
    throw new MortiseError("INVALID_ENCODING", `${reason} ${SAVE}`, place);
  };
  if (bytes.length >= 4 && (bytes[0] === 0 || bytes[2] === 0) && (bytes[0] === 0 ? bytes[1] : bytes[3]) === 0) {
    refuse("The file is UTF-32, or is not text.");
  }
  const wide = wideEncoding(bytes);
  if (wide) return { text: strictly(wide, bytes) ?? refuse("The file is UTF-16, but is damaged or cut off.") };

  // An editor that saves as UTF-8 leaves the declaration alone, and other text is hardly ever valid UTF-8.
  if (isUtf8(bytes)) return { text: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString() };

  const loose = new TextDecoder().decode(bytes);
  const declared = /^\s*<\?xml[^>]*?encoding\s*=\s*["']([^"']+)["']/i.exec(loose)?.[1]?.trim();
  if (declared !== undefined && !/^utf/i.test(declared)) {
    return { text: strictly(declared, bytes) ?? refuse(`The file cannot be read as "${declared}", as it declares.`) };
  }
  const at = { ...place, line: loose.slice(0, loose.indexOf("\uFFFD")).split(/\r\n?|\n/).length };
  if (bytes[0] === 0xef || /[^\0-\x7f\uFFFD]/.test(loose)) {
    throw new MortiseError("INVALID_ENCODING", `The file is partly UTF-8, but this line is not. ${SAVE}`, at);
  }
  return {
    text: strictly("windows-1252", bytes) ?? refuse("The file is not UTF-8."),
    warning: warning("INVALID_ENCODING", `This line is not UTF-8, so the file was read as windows-1252. ${SAVE}`, at),
  };
}

function strictly(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    // Streaming avoids a shortcut in Node 20 that reads windows-1252 as ISO-8859-1.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}
