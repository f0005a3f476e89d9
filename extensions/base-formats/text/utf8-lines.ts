import { isAscii, isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import { FormatError } from "../format-error.js";
import type { ReadOptions, Source } from "./source.js";

export const LF = 10;
export const CR = 13;

const LONGEST_LINE = 2 ** 24;
const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^504b0304/, "a zip archive or a workbook. Unpack it, or save the sheet as CSV"],
  [/^d0cf11e0/, "a workbook. Save the sheet as CSV"],
  [/^1f8b/, "compressed. Unpack it first"],
  [/^fffe0000|^0000/, "UTF-32, or is not text. Save it as UTF-8"],
];

/** A source as valid UTF-8 with no byte-order mark, in pieces that end where a line does. With `scratch`, each lasts until the next. */
export async function* utf8Lines(source: Source, options: ReadOptions, scratch?: Uint8Array): AsyncGenerator<Buffer> {
  const file = source.name;
  let assumed: TextDecoder | undefined;
  let plainSoFar = true;
  let offset = 0;
  for await (const piece of wholeLines(transcoded(source, options, scratch), file)) {
    if (piece.includes(0)) throw new FormatError("The file is not text.", { file });
    if (isAscii(piece)) {
      yield piece;
    } else if (!assumed && isUtf8(piece)) {
      plainSoFar = false;
      yield piece;
    } else {
      const loose = piece.toString();
      if (!assumed) {
        const line = await lineAt(source, offset + Buffer.byteLength(loose.slice(0, loose.indexOf("\uFFFD"))));
        if (options.charset || !plainSoFar || /[^\0-\x7f\uFFFD]/.test(loose))
          throw new FormatError("This line is not UTF-8. Save the file as UTF-8, or give its charset.", { file, line });
        options.onNote?.(
          `${file} is not UTF-8 (line ${line}), and was read as windows-1252. If that is wrong, give its charset.`,
        );
      }
      assumed ??= new TextDecoder("windows-1252");
      // Streaming avoids a shortcut in Node 20 that reads windows-1252 as ISO-8859-1.
      yield Buffer.from(assumed.decode(piece, { stream: true }));
    }
    offset += piece.length;
  }
}

/** Lines are counted only when one has to be named. */
async function lineAt(source: Source, offset: number): Promise<number> {
  let [line, left, previous] = [1, offset, 0];
  for await (const chunk of source.open()) {
    for (const byte of chunk.subarray(0, left)) {
      if (byte === CR || (byte === LF && previous !== CR)) line++;
      previous = byte;
    }
    left -= chunk.length;
    if (left <= 0) break;
  }
  return line;
}

async function* transcoded(
  source: Source,
  { charset, signal, onProgress }: ReadOptions,
  scratch?: Uint8Array,
): AsyncGenerator<Buffer> {
  let decoder: TextDecoder | null | undefined;
  let [held, read] = [Buffer.alloc(0), 0];
  const convert = (bytes: Buffer, stream: boolean): Buffer => {
    const first = decoder === undefined;
    decoder = first ? decoderFor(bytes, charset, source.name) : decoder;
    if (!decoder) return first && bytes.toString("hex", 0, 3) === "efbbbf" ? bytes.subarray(3) : bytes;
    try {
      return Buffer.from(decoder.decode(bytes, { stream: true }) + (stream ? "" : decoder.decode()));
    } catch {
      throw new FormatError(`The file is damaged, or is not ${decoder.encoding}.`, { file: source.name });
    }
  };
  for await (const chunk of source.open(scratch)) {
    signal?.throwIfAborted();
    read += chunk.length;
    if (source.size) onProgress?.(Math.min(1, read / source.size));
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    if (decoder === undefined) held = Buffer.concat([held, bytes]);
    if (decoder !== undefined || held.length >= 4) yield convert(decoder === undefined ? held : bytes, true);
  }
  yield convert(decoder === undefined ? held : Buffer.alloc(0), false);
}

/** Null for UTF-8, which needs no conversion. */
function decoderFor(head: Buffer, charset: string | undefined, file: string): TextDecoder | null {
  const start = head.toString("hex", 0, 4);
  const kind = SIGNATURES.find(([pattern]) => pattern.test(start))?.[1];
  if (kind) throw new FormatError(`The file is ${kind}.`, { file });
  let encoding = start.startsWith("efbbbf") ? "utf-8" : (charset ?? "utf-8");
  if (/^(fffe|..00)/.test(start)) encoding = "utf-16le";
  if (/^(feff|00)/.test(start)) encoding = "utf-16be";
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.encoding === "utf-8" ? null : decoder;
  } catch {
    throw new FormatError(`There is no charset "${encoding}". Try windows-1252, windows-1251 or shift_jis.`);
  }
}

async function* wholeLines(chunks: AsyncIterable<Buffer>, file: string): AsyncGenerator<Buffer> {
  let rest: Buffer[] = [];
  let waiting = 0;
  for await (const chunk of chunks) {
    // A CR at the very end may be half of a CRLF.
    const end = chunk.lastIndexOf(LF) + 1 || chunk.subarray(0, -1).lastIndexOf(CR) + 1;
    if (end > 0) {
      // Only the line that was cut is copied.
      const joined = waiting === 0 ? 0 : chunk.indexOf(LF) + 1 || end;
      if (joined > 0) yield Buffer.concat([...rest, chunk.subarray(0, joined)]);
      if (joined < end) yield chunk.subarray(joined, end);
      [rest, waiting] = [[], 0];
    }
    rest.push(Buffer.from(chunk.subarray(end)));
    waiting += chunk.length - end;
    if (waiting > LONGEST_LINE) throw new FormatError("A line is longer than 16 MB, which is the limit.", { file });
  }
  if (waiting > 0) yield Buffer.concat(rest);
}
