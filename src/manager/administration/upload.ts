import type { Limits } from "../../bundle/limits.js";
import type { BundleKind, Reading } from "../../bundle/read-bundle.js";
import { checkSize, kindOfName } from "../../bundle/read-bundle.js";
import { MortiseError } from "../../errors/errors.js";
/** A bundle's bytes, or a stream of them. */
export type BundleContent = Uint8Array | AsyncIterable<Uint8Array>;

export function kindOfUpload(name: string): BundleKind {
  const kind = typeof name === "string" && kindOfName(name);
  if (kind && !/^[.#~]|[/\\:\0]/.test(name) && Buffer.byteLength(name) <= 255) return kind;
  throw new MortiseError(
    "INVALID_ARGUMENT",
    `${JSON.stringify(name)} cannot name a bundle. Give a plain file name that ends in .zip, .jar or .xml.`,
  );
}

/** A stream is given up as soon as it passes the limit. */
export function readingOf(content: BundleContent, kind: BundleKind, name: string, limits: Limits): Reading {
  if (content instanceof Uint8Array) {
    checkSize(content.length, kind, name, limits);
    return Buffer.from(content.buffer, content.byteOffset, content.length);
  }
  if (typeof content?.[Symbol.asyncIterator] !== "function") throw notBytes();
  return (async function* () {
    let size = 0;
    for await (const piece of content) {
      if (!(piece instanceof Uint8Array)) throw notBytes();
      size += piece.length;
      checkSize(size, kind, name, limits);
      yield piece;
    }
  })();
}

function notBytes(): MortiseError {
  return new MortiseError(
    "INVALID_ARGUMENT",
    "Give the bundle's content as a Buffer or Uint8Array, or as a stream of those.",
  );
}
