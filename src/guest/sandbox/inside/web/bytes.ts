import { ask } from "../natives.js";

export type BufferSource = ArrayBuffer | ArrayBufferView;

export function isBufferSource(value: unknown): value is BufferSource {
  return value instanceof ArrayBuffer || ArrayBuffer.isView(value);
}

/** A view, not a copy. */
export function bytesOf(source: unknown): Uint8Array {
  if (!isBufferSource(source)) throw new TypeError("The data must be an ArrayBuffer, a typed array or a DataView.");
  return source instanceof ArrayBuffer
    ? new Uint8Array(source)
    : new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
}

export function joinBytes(pieces: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return joined;
}

export function encodeText(text: unknown): Uint8Array {
  return ask("encode", `${text}`);
}

export function decodeText(bytes: Uint8Array): string {
  return ask("decode", bytes, "utf-8", false, false);
}
