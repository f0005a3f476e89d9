import type { Frame } from "../protocol/frame.js";

/** Frames that can wait, from the host. The child reads them in its event loop. */
export const QUEUED_DESCRIPTOR = 3;
/** Urgent frames from the host, and all of the child's. The child blocks on it. */
export const BLOCKING_DESCRIPTOR = 4;
/** Served by a thread of the child's. Its end means that the host is gone. The child writes a line for each change in its memory. */
export const CONTROL_DESCRIPTOR = 5;
/** The line that says that it has passed its limit. */
export const TOO_MUCH_MEMORY = "too much";

/** The length of the rest, and then each part after its own length. */
export function bytesOfFrame([text, ...attached]: Frame): Buffer {
  const textLength = Buffer.byteLength(text);
  const length = attached.reduce((sum, part) => sum + 4 + part.length, 4 + textLength);
  const bytes = Buffer.allocUnsafe(4 + length);
  bytes.writeUInt32LE(length, 0);
  bytes.writeUInt32LE(textLength, 4);
  let at = 8 + bytes.write(text, 8);
  for (const part of attached) {
    bytes.set(part, bytes.writeUInt32LE(part.length, at));
    at += 4 + part.length;
  }
  return bytes;
}

/** Cuts a stream into frames. */
export class FrameReader {
  #chunks: Buffer[] = [];
  #length = 0;
  #needed = 4;

  /** It keeps `chunk`. */
  push(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#length += chunk.length;
  }

  next(): Frame | undefined {
    if (this.#length < this.#needed) return undefined;
    const bytes = this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks);
    const end = 4 + bytes.readUInt32LE(0);
    const isWhole = bytes.length >= end;
    const rest = isWhole ? bytes.subarray(end) : bytes;
    [this.#chunks, this.#length, this.#needed] = [rest.length > 0 ? [rest] : [], rest.length, isWhole ? 4 : end];
    if (!isWhole) return undefined;
    let at = 8 + bytes.readUInt32LE(4);
    const frame: [string, ...Uint8Array[]] = [bytes.toString("utf8", 8, at)];
    while (at < end) {
      const start = at + 4;
      at = start + bytes.readUInt32LE(at);
      frame.push(new Uint8Array(bytes.subarray(start, at)));
    }
    return frame;
  }
}
