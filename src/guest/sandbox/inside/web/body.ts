import { bufferOf } from "../natives.js";
import { Blob, contentOf, streamOf } from "./blob.js";
import { bytesOf, decodeText, encodeText, isBufferSource, joinBytes } from "./bytes.js";
import { FormData, readForm, writeForm } from "./form-data.js";
import type { Headers } from "./headers.js";

type Content = Uint8Array | ReadableStream<Uint8Array> | null;

/** By tag, which loads neither class. */
function isA(name: string, value: unknown): boolean {
  return Object(value)[Symbol.toStringTag] === name;
}

function extract(given: unknown): [content: Content, type?: string] {
  if (given === undefined || given === null) return [null];
  if (given instanceof FormData) return extract(writeForm(given));
  if (given instanceof Blob) return [contentOf(given), given.type];
  if (isBufferSource(given)) return [bytesOf(given).slice()];
  if (isA("ReadableStream", given)) return [given as ReadableStream];
  const type = isA("URLSearchParams", given) ? "application/x-www-form-urlencoded" : "text/plain";
  return [encodeText(given), `${type};charset=UTF-8`];
}

/** What a request and a response share. Bytes become a stream only if one is asked for. */
export abstract class Body {
  readonly headers: Headers;
  #content: Content;
  #isUsed = false;

  constructor(given: unknown, headers: Headers) {
    const [content, type] = extract(given);
    this.#content = content;
    this.headers = headers;
    if (type && !headers.has("content-type")) headers.set("content-type", type);
  }

  static hasContent(body: Body): boolean {
    return body.#content !== null;
  }

  /** Afterwards it is used. */
  static take(body: Body): Content {
    body.#refuseIfUsed();
    body.#isUsed = body.#content !== null;
    return body.#content;
  }

  static copy(body: Body): Content {
    body.#refuseIfUsed();
    if (body.#content === null || body.#content instanceof Uint8Array) return body.#content;
    const [own, other] = body.#content.tee();
    body.#content = own;
    return other;
  }

  get body(): ReadableStream<Uint8Array> | null {
    if (this.#content instanceof Uint8Array) this.#content = streamOf(this.#isUsed ? new Uint8Array() : this.#content);
    return this.#content;
  }

  /** The streams library tells in no other way whether one has been read from. */
  get bodyUsed(): boolean {
    return this.#isUsed || Object(this.#content)._disturbed === true;
  }

  async bytes(): Promise<Uint8Array> {
    const content = Body.take(this) ?? new Uint8Array();
    if (content instanceof Uint8Array) return content.slice();
    const [reader, pieces] = [content.getReader(), [] as Uint8Array[]];
    for (let next = await reader.read(); !next.done; next = await reader.read()) pieces.push(bytesOf(next.value));
    return joinBytes(pieces);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return bufferOf(await this.bytes());
  }

  async text(): Promise<string> {
    return decodeText(await this.bytes());
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async blob(): Promise<Blob> {
    return new Blob([await this.bytes()], { type: this.headers.get("content-type") ?? "" });
  }

  async formData(): Promise<FormData> {
    return readForm(await this.bytes(), this.headers.get("content-type") ?? "");
  }

  #refuseIfUsed(): void {
    if (this.bodyUsed || Object(this.#content).locked) throw new TypeError("The body has already been read.");
  }
}
