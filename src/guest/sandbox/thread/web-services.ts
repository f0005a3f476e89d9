import { createHash, createHmac, randomBytes, randomUUID } from "node:crypto";
import { URL_PARTS, type UrlParts, type WebServices } from "../services.js";

const HASHES: readonly string[] = ["SHA-1", "SHA-256", "SHA-384", "SHA-512"];
const MOST_RANDOM_BYTES = 65_536;

function partsOf(url: URL): UrlParts {
  return Object.fromEntries(URL_PARTS.map((part) => [part, url[part]])) as UrlParts;
}

function hashNamed(name: string): string {
  if (HASHES.includes(name)) return name.replace("-", "");
  throw new DOMException(`A sandbox has only the hashes ${HASHES.join(", ")}.`, "NotSupportedError");
}

/** The hard parts of the web's APIs are Node's, so that they give the same results as outside a sandbox. */
export const WEB_SERVICES: WebServices = {
  parseUrl: (url, base) =>
    URL.canParse(url, base ?? undefined) ? partsOf(new URL(url, base ?? undefined)) : undefined,
  changeUrl(href, part, value): UrlParts {
    const url = new URL(href);
    if (URL_PARTS.includes(part)) Reflect.set(url, part, value);
    return partsOf(url);
  },
  parseQuery: (query) => [...new URLSearchParams(query)],
  writeQuery: (pairs) => String(new URLSearchParams(pairs)),
  encode: (text) => new TextEncoder().encode(text),
  encodingOf: (label) => new TextDecoder(label).encoding,
  decode: (bytes, encoding, fatal, ignoreBOM) => new TextDecoder(encoding, { fatal, ignoreBOM }).decode(bytes),
  atob: (text) => atob(text),
  btoa: (text) => btoa(text),
  randomBytes(count): Uint8Array {
    if (count <= MOST_RANDOM_BYTES) return randomBytes(count);
    throw new DOMException(`At most ${MOST_RANDOM_BYTES} random bytes can be had at once.`, "QuotaExceededError");
  },
  randomUuid: () => randomUUID(),
  digest: (bytes, hash) => createHash(hashNamed(hash)).update(bytes).digest(),
  hmac: (bytes, keyLength, hash) =>
    createHmac(hashNamed(hash), bytes.subarray(0, keyLength)).update(bytes.subarray(keyLength)).digest(),
};
