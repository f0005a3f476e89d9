import { closeSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";

/** Anything larger stays on disk, and is worked through in pieces. */
export const HELD_IN_MEMORY = 16 * 2 ** 20;

const PIECE = 2 ** 20;

/** A `Buffer`, or a file that is read a part at a time. */
export interface Bytes {
  readonly length: number;
  subarray(start: number, end: number): Buffer;
  close?(): void;
}

/** Call `close` on the result, if it has one. */
export function openBytes(path: string): Bytes {
  const descriptor = openSync(path, "r");
  let kept = false;
  try {
    const { size } = fstatSync(descriptor);
    kept = size > HELD_IN_MEMORY;
    return kept ? bytesOfFile(descriptor, size) : readFileSync(descriptor);
  } finally {
    if (!kept) closeSync(descriptor);
  }
}

/** The result owns the descriptor. */
export function bytesOfFile(descriptor: number, length: number, afterClose?: () => void): Required<Bytes> {
  return {
    length,
    subarray(start, end) {
      const part = Buffer.allocUnsafe(Math.max(0, Math.min(end, length) - start));
      let filled = 0;
      for (let count = 1; count > 0 && filled < part.length; filled += count)
        count = readSync(descriptor, part, filled, part.length - filled, start + filled);
      return part.subarray(0, filled);
    },
    close() {
      closeSync(descriptor);
      afterClose?.();
    },
  };
}

export function* piecesOf(bytes: Bytes, start = 0, end = bytes.length): Generator<Buffer, void> {
  for (let at = start; at < end; at += PIECE) yield bytes.subarray(at, Math.min(at + PIECE, end));
}

export function* piecesOfFile(path: string): Generator<Buffer, void> {
  const bytes = openBytes(path);
  try {
    yield* piecesOf(bytes);
  } finally {
    bytes.close?.();
  }
}

export function whole(bytes: Bytes): Buffer {
  return bytes.subarray(0, bytes.length);
}
