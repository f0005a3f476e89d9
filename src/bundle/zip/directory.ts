// adm-zip makes some 20 kB of objects for each entry, and needs the whole archive in memory. So archives are read here.
import { isUtf8 } from "node:buffer";
import type { Bytes } from "../../system/bytes.js";

export const STORED = 0;
export const DEFLATED = 8;

/** The signatures of the records of a zip, and the sizes of their fixed parts. */
export const RECORD = {
  local: { signature: 0x04034b50, size: 30 },
  central: { signature: 0x02014b50, size: 46 },
  end64: { signature: 0x06064b50, size: 56 },
  locator64: { signature: 0x07064b50, size: 20 },
  end: { signature: 0x06054b50, size: 22 },
} as const;

/** In a field that has overflowed into its zip64 counterpart. */
export const FULL_16 = 0xffff;
export const FULL_32 = 0xffffffff;

const ZIP64_FIELD = 0x0001;
const UNICODE_PATH_FIELD = 0x7075;
const WINDOW = 2 ** 20;

/** The upper half of code page 437, which the zip format prescribes for names that are not UTF-8. */
const CP437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

export interface ZipEntry {
  readonly name: string;
  readonly encrypted: boolean;
  readonly method: number;
  readonly crc: number;
  readonly packedSize: number;
  readonly size: number;
  /** Of its local header. */
  readonly offset: number;
  /** As `stat` gives it on Unix, and otherwise 0. */
  readonly mode: number;
}

export interface ZipDirectory {
  readonly count: number;
  entries(): Generator<ZipEntry, void>;
}

/** This and `entries` throw a `RangeError` if the archive is cut off or damaged. */
export function findDirectory(bytes: Bytes): ZipDirectory {
  const { end, end64, locator64 } = RECORD;
  const tail = bytes.subarray(
    Math.max(0, bytes.length - FULL_16 - end.size - locator64.size - end64.size),
    bytes.length,
  );
  // The archive's comment, or whatever follows it, may look like an end record too.
  for (let at = tail.length - end.size; at >= 0; at--) {
    if (!isAt(end, tail, at)) continue;
    const { count, start } = readEnd(bytes, tail, at);
    const fits = start + count * RECORD.central.size <= bytes.length;
    if (fits && (count === 0 ? at + end.size === tail.length : isAt(RECORD.central, bytes, start)))
      return { count, entries: () => readEntries(bytes, start, count) };
  }
  throw new RangeError("There is no directory.");
}

function readEnd(bytes: Bytes, tail: Buffer, at: number): { count: number; start: number } {
  const { end64, locator64 } = RECORD;
  const locator = at - locator64.size;
  if (isAt(locator64, tail, locator)) {
    // Some writers point to the wrong place, but the record is nearly always just before its locator.
    const places = [bytes.length - tail.length + locator - end64.size, readUInt64(tail, locator + 8)];
    const offset = places.find((place) => isAt(end64, bytes, place));
    const record = offset !== undefined && bytes.subarray(offset, offset + end64.size);
    if (record) return { count: readUInt64(record, 24), start: readUInt64(record, 48) };
  }
  return { count: tail.readUInt16LE(at + 8), start: tail.readUInt32LE(at + 16) };
}

/** Where an entry's packed data begins. */
export function dataOffset(bytes: Bytes, { offset }: ZipEntry): number {
  const header = expect(RECORD.local, bytes.subarray(offset, offset + RECORD.local.size));
  return offset + header.length + header.readUInt16LE(26) + header.readUInt16LE(28);
}

function* readEntries(bytes: Bytes, start: number, count: number): Generator<ZipEntry, void> {
  let [window, windowStart]: [Buffer, number] = [Buffer.alloc(0), start];
  const take = (from: number, length: number): Buffer => {
    if (from + length > windowStart + window.length)
      [window, windowStart] = [bytes.subarray(from, from + WINDOW), from];
    if (from + length > windowStart + window.length) throw new RangeError("The directory is cut off.");
    return window.subarray(from - windowStart, from - windowStart + length);
  };
  for (let index = 0, at = start; index < count; index++) {
    const header = expect(RECORD.central, take(at, RECORD.central.size));
    const [nameLength, extraLength] = [header.readUInt16LE(28), header.readUInt16LE(30)];
    const variable = take(at + header.length, nameLength + extraLength);
    yield entryOf(header, variable.subarray(0, nameLength), variable.subarray(nameLength));
    at += header.length + variable.length + header.readUInt16LE(32);
  }
}

function entryOf(header: Buffer, name: Buffer, extra: Buffer): ZipEntry {
  const wide = findField(extra, ZIP64_FIELD);
  let used = 0;
  // The field should have only those that overflowed, in the order in which they are read here. Some writers give all.
  const number = (at: number, place: number): number =>
    wide && header.readUInt32LE(at) === FULL_32
      ? readUInt64(wide, 8 * (wide.length >= 24 ? place : used++))
      : header.readUInt32LE(at);
  return {
    // Windows tools write a name in the local code page, and add it as UTF-8.
    name: findField(extra, UNICODE_PATH_FIELD)?.toString("utf8", 5) || decodeName(name),
    encrypted: (header.readUInt16LE(8) & 1) === 1,
    method: header.readUInt16LE(10),
    crc: header.readUInt32LE(16),
    size: number(24, 0),
    packedSize: number(20, 1),
    offset: number(42, 2),
    mode: header.readUInt16LE(40),
  };
}

function findField(extra: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2))
    if (extra.readUInt16LE(at) === id) return extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
  return undefined;
}

function decodeName(raw: Buffer): string {
  return isUtf8(raw)
    ? raw.toString()
    : Array.from(raw, (byte) => CP437[byte - 128] ?? String.fromCharCode(byte)).join("");
}

type RecordKind = (typeof RECORD)[keyof typeof RECORD];

function isAt({ signature, size }: RecordKind, bytes: Bytes, at: number): boolean {
  return at >= 0 && at + size <= bytes.length && bytes.subarray(at, at + 4).readUInt32LE(0) === signature;
}

function expect({ signature, size }: RecordKind, record: Buffer): Buffer {
  if (record.length < size || record.readUInt32LE(0) !== signature)
    throw new RangeError("A record is not in its place.");
  return record;
}

function readUInt64(buffer: Buffer, at: number): number {
  return Number(buffer.readBigUInt64LE(at));
}
