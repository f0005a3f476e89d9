import { createHash, createHmac, randomBytes, randomUUID } from "node:crypto";
import { URL_PARTS, type UrlParts, type WebServices } from "../services.js";

const HASHES: readonly string[] = ["SHA-1", "SHA-256", "SHA-384", "SHA-512"];
const MOST_RANDOM_BYTES = 65_536;
/** Its parts take many times that, outside the sandbox's own memory. */
const LONGEST_URL = 2 ** 21;

function short(text: string): string {
  if (String(text).length <= LONGEST_URL) return String(text);
  throw new RangeError(`In a sandbox, a URL or a query can have ${LONGEST_URL} characters.`);
}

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
    URL.canParse(short(url), base === null ? undefined : short(base))
      ? partsOf(new URL(url, base ?? undefined))
      : undefined,
  changeUrl(href, part, value): UrlParts {
    const url = new URL(short(href));
    if (URL_PARTS.includes(part)) Reflect.set(url, part, short(value));
    return partsOf(url);
  },
  parseQuery: (query) => [...new URLSearchParams(short(query))],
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
