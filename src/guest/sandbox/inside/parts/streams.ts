import { TransformStream } from "web-streams-polyfill";
import type { BufferSource } from "../web/bytes.js";
import { TextDecoder, TextEncoder } from "./encoding.js";

export * from "web-streams-polyfill";

export class TextEncoderStream extends TransformStream<string, Uint8Array> {
  readonly encoding = "utf-8";

  constructor() {
    const encoder = new TextEncoder();
    let half = "";
    super({
      transform(chunk, controller): void {
        const text = half + chunk;
        half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        if (text !== half) controller.enqueue(encoder.encode(text.slice(0, text.length - half.length)));
      },
      flush: (controller) => void (half && controller.enqueue(encoder.encode(half))),
    });
  }
}

export class TextDecoderStream extends TransformStream<BufferSource, string> {
  readonly encoding: string;

  constructor(...options: ConstructorParameters<typeof TextDecoder>) {
    const decoder = new TextDecoder(...options);
    const pass = (text: string, controller: { enqueue(text: string): void }): void =>
      void (text && controller.enqueue(text));
    super({
      transform: (chunk, controller) => pass(decoder.decode(chunk, { stream: true }), controller),
      flush: (controller) => pass(decoder.decode(), controller),
    });
    this.encoding = decoder.encoding;
  }
}
