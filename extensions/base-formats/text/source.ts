import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { basename } from "node:path";

/** Bytes that can be read, as often as needed. */
export interface Source {
  /** For messages. */
  readonly name: string;
  readonly size?: number;
  open(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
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
  return { name, size: (await stat(path)).size, open: () => createReadStream(path, { highWaterMark: 2 ** 18 }) };
}

export function memorySource(content: string | Uint8Array, name = "data"): Source {
  const bytes = Buffer.from(content);
  return { name, size: bytes.length, open: () => [bytes] };
}

/** The same options, with progress that covers one of several equal parts. */
export function partOf<O extends Control>(options: O, index: number, parts: number): O {
  return { ...options, onProgress: (fraction: number) => options.onProgress?.((index + fraction) / parts) };
}
