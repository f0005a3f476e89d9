import { ask, bufferOf } from "../natives.js";
import { type BufferSource, bytesOf, joinBytes } from "../web/bytes.js";
import { tag } from "../web/tag.js";

type Algorithm = string | { readonly name: string; readonly hash?: Algorithm };

interface Key {
  readonly algorithm: { readonly hash: { readonly name: string } };
  readonly usages: readonly string[];
}

export class CryptoKey {}
tag({ CryptoKey });

const secrets = new WeakMap<Key, Uint8Array>();

function nameOf(algorithm: Algorithm | undefined): string {
  return `${typeof algorithm === "string" ? algorithm : algorithm?.name}`.toUpperCase();
}

function demandHmac(algorithm: Algorithm, format = "raw"): void {
  if (nameOf(algorithm) !== "HMAC" || format !== "raw")
    throw new DOMException('A sandbox has only HMAC, with "raw" keys.', "NotSupportedError");
}

function mac(algorithm: Algorithm, key: Key, usage: string, data: BufferSource): Uint8Array {
  demandHmac(algorithm);
  const secret = secrets.get(key);
  if (!secret || !key.usages.includes(usage))
    throw new DOMException(`The key cannot be used to ${usage}.`, "InvalidAccessError");
  return ask("hmac", joinBytes([secret, bytesOf(data)]), secret.length, key.algorithm.hash.name);
}

const subtle = {
  digest: async (algorithm: Algorithm, data: BufferSource) => bufferOf(ask("digest", bytesOf(data), nameOf(algorithm))),
  async importKey(format: string, data: BufferSource, algorithm: Algorithm, extractable: boolean, usages: string[]) {
    demandHmac(algorithm, format);
    const secret = bytesOf(data).slice();
    const described = { name: "HMAC", hash: { name: nameOf(Object(algorithm).hash) }, length: secret.length * 8 };
    const key = Object.freeze(
      Object.assign(new CryptoKey(), { type: "secret", extractable, algorithm: described, usages: [...usages] }),
    );
    secrets.set(key, secret);
    return key;
  },
  sign: async (algorithm: Algorithm, key: Key, data: BufferSource) => bufferOf(mac(algorithm, key, "sign", data)),
  async verify(algorithm: Algorithm, key: Key, signature: BufferSource, data: BufferSource): Promise<boolean> {
    const [right, given] = [mac(algorithm, key, "verify", data), bytesOf(signature)];
    // It takes as long wherever they differ.
    return right.reduce((bits, byte, index) => bits | (byte ^ (given[index] ?? 0)), right.length ^ given.length) === 0;
  },
};

export const crypto = {
  subtle,
  randomUUID: (): string => ask("randomUuid"),
  getRandomValues<T extends ArrayBufferView>(view: T): T {
    if (!/(Int|Uint)\d+(Clamped)?Array/.test(Object.prototype.toString.call(view)))
      throw new DOMException("getRandomValues fills only typed arrays of integers.", "TypeMismatchError");
    bytesOf(view).set(ask("randomBytes", view.byteLength));
    return view;
  },
};
