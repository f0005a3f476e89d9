import { open, stat } from "node:fs/promises";
import { basename } from "node:path";

/** Bytes that can be read, as often as needed. */
export interface Source {
  /** For messages. */
  readonly name: string;
  readonly size?: number;
  /** Given `scratch`, it may put each chunk there, over the one before. */
  open(scratch?: Uint8Array): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export interface Control {
  readonly signal?: AbortSignal;
  /** From 0 to 1. */
  onProgress?(fraction: number): void;
  /** Told of whatever was assumed or left out. */
  onNote?(note: string): void;
}

export interface ReadOptions extends Control {
  /** Such as "windows-1252". A byte-order mark goes before it. Default: UTF-8, else windows-1252 with a note. */
  readonly charset?: string;
}

export async function fileSource(path: string, name = basename(path)): Promise<Source> {
  return { name, size: (await stat(path)).size, open: (scratch) => chunksOf(path, scratch) };
}

/** Chunks that are not reused are small, so that they die young: an old one stays until the next full collection. */
async function* chunksOf(path: string, scratch: Uint8Array | undefined): AsyncGenerator<Uint8Array> {
  const handle = await open(path);
  try {
    for (;;) {
      const { buffer, bytesRead } = await handle.read(scratch ?? Buffer.allocUnsafe(2 ** 14));
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await handle.close();
  }
}

export function scratchFor({ size = 2 ** 18 }: Source): Uint8Array {
  return new Uint8Array(Math.min(size + 1, 2 ** 18));
}

export function memorySource(content: string | Uint8Array, name = "data"): Source {
  const bytes = Buffer.from(content);
  return { name, size: bytes.length, open: () => [bytes] };
}

/** The same options, with progress that covers one of several equal parts. */
export function partOf<O extends Control>(options: O, index: number, parts: number): O {
  return { ...options, onProgress: (fraction: number) => options.onProgress?.((index + fraction) / parts) };
}
