import { Readable } from "node:stream";
import { crc32, createInflateRaw, inflateRawSync } from "node:zlib";
import { type Bytes, piecesOf } from "../../system/bytes.js";
import { dataOffset, STORED, type ZipEntry } from "./directory.js";

const PIECE = 2 ** 20;

/** Throws if the entry is damaged, and never gives more than its declared size. */
export function inflateEntry(bytes: Bytes, entry: ZipEntry): Buffer {
  const { method, size, packedSize } = entry;
  const start = dataOffset(bytes, entry);
  const packed = bytes.subarray(start, start + packedSize);
  const limits = { maxOutputLength: size || 1, chunkSize: Math.min(Math.max(size + 1, 64), PIECE) };
  const data = method === STORED || packed.length === 0 ? packed : inflateRawSync(packed, limits);
  check(entry, data.length, crc32(data));
  return data;
}

/** The same, in pieces. The checksum is known to be right only once the last has been given. */
export async function* streamEntry(bytes: Bytes, entry: ZipEntry): AsyncGenerator<Buffer, void> {
  const start = dataOffset(bytes, entry);
  const packed = Readable.from(piecesOf(bytes, start, start + entry.packedSize), { objectMode: false });
  const pieces = entry.method === STORED ? packed : packed.pipe(createInflateRaw({ chunkSize: PIECE }));
  packed.on("error", (error) => pieces.destroy(error));
  let [size, crc] = [0, 0];
  try {
    for await (const piece of pieces as AsyncIterable<Buffer>) {
      [size, crc] = [size + piece.length, crc32(piece, crc)];
      if (size > entry.size) break;
      yield piece;
    }
  } finally {
    packed.destroy();
  }
  check(entry, size, crc);
}

function check(entry: ZipEntry, size: number, crc: number): void {
  if (size !== entry.size || crc !== entry.crc) throw new RangeError("The size or the checksum is wrong.");
}
