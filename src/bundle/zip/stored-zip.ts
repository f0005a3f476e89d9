import { statSync } from "node:fs";
import { crc32 } from "node:zlib";
import { MortiseError } from "../../errors/errors.js";
import { openBytes, piecesOf } from "../../system/bytes.js";
import { isExecutable } from "../../system/permissions.js";
import { FULL_16, FULL_32, RECORD } from "./directory.js";

const UTF8_NAMES = 0x0800;
const MADE_ON_UNIX = 0x0314;
const VERSION = 20;
const VERSION_64 = 45;
/** 2000-01-01, as MS-DOS has it. */
const DATE = (20 << 9) | (1 << 5) | 1;

type Field = readonly [value: number, bytes: 2 | 4 | 8];

/** Files on disk as a zip with no compression, a piece at a time, so that no large file is ever in memory. */
export function* storedZip(files: readonly { path: string; location: string }[]): Generator<Buffer, void> {
  const directory: Buffer[] = [];
  let offset = 0;
  for (const { path, location } of files) {
    const [name, data] = [Buffer.from(path), openBytes(location)];
    try {
      if (offset + data.length + RECORD.local.size + name.length >= FULL_32)
        throw new MortiseError("LIMIT_EXCEEDED", "A folder of over 4 GiB cannot be a bundle. Pack it as a zip.");
      let crc = 0;
      for (const piece of piecesOf(data)) crc = crc32(piece, crc);
      const mode = isExecutable(statSync(location).mode) ? 0o100755 : 0o100644;
      // biome-ignore format: a record reads best as one row
      const common: Field[] = [[VERSION, 2], [UTF8_NAMES, 2], [0, 2], [0, 2], [DATE, 2], [crc, 4], [data.length, 4], [data.length, 4], [name.length, 2], [0, 2]];
      // biome-ignore format: the same
      directory.push(record("central", [[MADE_ON_UNIX, 2], ...common, [0, 4], [0, 4], [mode, 2], [offset, 4]], name));
      const header = record("local", common, name);
      yield header;
      yield* piecesOf(data);
      offset += header.length + data.length;
    } finally {
      data.close?.();
    }
  }
  const listing = Buffer.concat(directory);
  yield listing;
  yield* endRecords(files.length, listing.length, offset);
}

// biome-ignore format: a record reads best as one row
function* endRecords(count: number, size: number, offset: number): Generator<Buffer, void> {
  if (count >= FULL_16) {
    yield record("end64", [[RECORD.end64.size - 12, 8], [VERSION_64, 2], [VERSION_64, 2], [0, 8], [count, 8], [count, 8], [size, 8], [offset, 8]]);
    yield record("locator64", [[0, 4], [offset + size, 8], [1, 4]]);
  }
  const short = Math.min(count, FULL_16);
  yield record("end", [[0, 4], [short, 2], [short, 2], [size, 4], [offset, 4], [0, 2]]);
}

function record(kind: keyof typeof RECORD, fields: readonly Field[], name: Buffer = Buffer.alloc(0)): Buffer {
  const { signature, size } = RECORD[kind];
  const buffer = Buffer.alloc(size + name.length);
  let at = buffer.writeUInt32LE(signature);
  for (const [value, bytes] of fields) {
    buffer.writeUIntLE(value, at, Math.min(bytes, 6));
    at += bytes;
  }
  name.copy(buffer, size);
  return buffer;
}
