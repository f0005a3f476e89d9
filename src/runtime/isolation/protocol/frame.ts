/** One message: JSON, and the bytes that it refers to by position. */
export type Frame = readonly [text: string, ...bytes: Uint8Array[]];

/** Of a frame's text and bytes together. */
export const MOST_FRAME_BYTES = 64 * 2 ** 20;
