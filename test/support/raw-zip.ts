import { crc32, deflateRawSync } from "node:zlib";

const FULL = 0xffffffff;

/** Little-endian numbers, each given with its width in bytes. */
export function fields(...pairs) {
  return Buffer.concat(
    pairs.map(([value, width]) => {
      const field = Buffer.alloc(8);
      field.writeBigUInt64LE(BigInt(value));
      return field.subarray(0, width);
    }),
  );
}

export function deflated(name, content) {
  const data = Buffer.from(content);
  return { name, packed: deflateRawSync(data), size: data.length, crc: crc32(data) };
}

/**
 * A zip of entries that are deflated already, in the forms that libraries do not offer. `wide` lists which of size,
 * packed size and offset go in a zip64 field, and `allWide` puts all three there whichever have overflowed.
 */
export function rawZip(entries, options = {}) {
  const {
    prefix = "",
    comment = "",
    descriptors = false,
    wide = [],
    allWide = false,
    end64,
    locatorShift = 0,
  } = options;
  const [parts, directory] = [[Buffer.from(prefix, "latin1")], []];
  let offset = prefix.length;
  for (const { name: text, packed, size, crc, extra = Buffer.alloc(0), remark = "" } of entries) {
    const name = Buffer.from(text);
    const numbers = { size, packedSize: packed.length, offset };
    const narrow = (key) => [wide.includes(key) ? FULL : numbers[key], 4];
    const widened = (allWide ? Object.keys(numbers) : wide).map((key) => [numbers[key], 8]);
    const extras = Buffer.concat([
      wide.length > 0 ? fields([1, 2], [8 * widened.length, 2], ...widened) : Buffer.alloc(0),
      extra,
    ]);
    const head = fields([20, 2], [descriptors ? 8 : 0, 2], [8, 2], [0x28210000, 4]);
    const sums = fields([crc, 4], [packed.length, 4], [size, 4]);
    const local = [
      fields([0x04034b50, 4]),
      head,
      descriptors ? Buffer.alloc(12) : sums,
      fields([name.length, 4]),
      name,
      packed,
    ];
    if (descriptors) local.push(fields([0x08074b50, 4]), sums);
    const lengths = fields([name.length, 2], [extras.length, 2], [remark.length, 2], [0, 8], narrow("offset"));
    const sizes = fields([crc, 4], narrow("packedSize"), narrow("size"));
    directory.push(
      Buffer.concat([fields([0x02014b50, 4], [20, 2]), head, sizes, lengths, name, extras, Buffer.from(remark)]),
    );
    parts.push(Buffer.concat(local));
    offset += parts.at(-1).length;
  }
  const [listing, count] = [Buffer.concat(directory), entries.length];
  parts.push(listing);
  if (end64) {
    parts.push(
      fields(
        [0x06064b50, 4],
        [44, 8],
        [45, 2],
        [45, 2],
        [0, 8],
        [count, 8],
        [count, 8],
        [listing.length, 8],
        [offset, 8],
      ),
    );
    parts.push(fields([0x07064b50, 4], [0, 4], [offset + listing.length + locatorShift, 8], [1, 4]));
  }
  const [short, start] = end64 ? [0xffff, FULL] : [count, offset];
  parts.push(
    fields([0x06054b50, 4], [0, 4], [short, 2], [short, 2], [listing.length, 4], [start, 4], [comment.length, 2]),
  );
  return Buffer.concat([...parts, Buffer.from(comment, "latin1")]);
}
