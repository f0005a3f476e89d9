import { bufferOf } from "../natives.js";
import { bytesOf, decodeText, encodeText, isBufferSource, joinBytes } from "./bytes.js";

const contents = new WeakMap<Blob, Uint8Array>();

export function contentOf(blob: Blob): Uint8Array {
  return contents.get(blob) as Uint8Array;
}

export function streamOf(bytes: Uint8Array): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller): void {
      if (bytes.length > 0) controller.enqueue(bytes.slice());
      controller.close();
    },
  });
}

export class Blob {
  readonly type: string;

  constructor(parts: Iterable<unknown> = [], options?: { type?: string }) {
    const read = (part: unknown): Uint8Array =>
      part instanceof Blob ? contentOf(part) : isBufferSource(part) ? bytesOf(part) : encodeText(part);
    contents.set(this, joinBytes(Array.from(parts, read)));
    this.type = /^[ -~]*$/.test(options?.type ?? "") ? `${options?.type ?? ""}`.toLowerCase() : "";
  }

  get size(): number {
    return contentOf(this).length;
  }

  slice(start?: number, end?: number, type?: string): Blob {
    return new Blob([contentOf(this).subarray(start, end)], { type });
  }

  stream(): ReadableStream<Uint8Array> {
    return streamOf(contentOf(this));
  }

  async bytes(): Promise<Uint8Array> {
    return contentOf(this).slice();
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return bufferOf(await this.bytes());
  }

  async text(): Promise<string> {
    return decodeText(contentOf(this));
  }
}

export class File extends Blob {
  readonly name: string;
  readonly lastModified: number;

  constructor(parts: Iterable<unknown>, name: string, options?: { type?: string; lastModified?: number }) {
    super(parts, options);
    this.name = `${name}`;
    this.lastModified = options?.lastModified ?? Date.now();
  }
}
