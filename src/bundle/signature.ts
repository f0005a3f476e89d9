import { createPublicKey, type KeyObject, verify } from "node:crypto";
import { MortiseError, type Place, type Problem, problem } from "../errors/errors.js";
import { SMALL_FILE } from "../system/durable-file.js";
import { sha256 } from "../system/sha256.js";
import { type Content, contentHash } from "./content.js";
import { MANIFEST_PATH } from "./paths.js";

const SIGNATURE = /^mortise-signature 1 ed25519 ([\w-]{43}) ([\w-]{86})$/;
/** A lone XML file carries its signature as its last line. */
const TRAILER = /\n<!-- (mortise-signature [^<>]{0,300}) -->\s*$/;

/** A public key, as PEM text, a `KeyObject`, or the 43 characters that `mortise keygen` prints. */
export type TrustedKey = string | Uint8Array | KeyObject;

/** What a bundle's signature proves, whoever is trusted. */
export interface Signature {
  /** The key that it names, in base64url. Undefined if the signature cannot be read. */
  readonly key?: string;
  readonly valid: boolean;
}

/** The key in the form that a `Signature` names it. */
export function keyId(key: TrustedKey): string {
  if (typeof key === "string" && /^[\w-]{43}$/.test(key)) return key;
  const read = (): KeyObject => (typeof key === "object" && "type" in key ? key : createPublicKey(Buffer.from(key)));
  return ed25519(
    read,
    "An entry of trustedKeys is not an Ed25519 key. Give the text of the .pub file that `mortise keygen` wrote, not its path.",
  ).export({ format: "jwk" }).x as string;
}

export function readSignature(content: Content, digests: ReadonlyMap<string, string>): Signature | undefined {
  const path = signaturePath(content);
  if (digests.has(path) && content.sizeOf(path) > SMALL_FILE) return { valid: false };
  if (digests.has(path)) return check(content.read(path).toString().trim(), unsignedDigests(content, digests));
  if (content.paths.length > 1) return undefined;
  const { body, line } = splitTrailer(content.read(content.manifestPath));
  return line === undefined ? undefined : check(line, [[MANIFEST_PATH, sha256(body)]]);
}

/** Why a bundle with this signature may not run, if `trusted` is set. */
export function distrust(
  signature: Signature | undefined,
  trusted: readonly string[] | undefined,
  place: Place,
): Problem | undefined {
  if (!trusted) return undefined;
  if (!signature)
    return problem(
      "UNSIGNED",
      "The bundle is not signed, and this host runs only signed ones. Sign it with `mortise sign`.",
      place,
    );
  if (!signature.valid)
    return problem(
      "INVALID_SIGNATURE",
      "The bundle was altered after it was signed. Get the original, or sign it again.",
      place,
    );
  if (trusted.includes(signature.key as string)) return undefined;
  return problem(
    "UNTRUSTED_KEY",
    `The bundle is signed with the key ${signature.key}, which is not among trustedKeys.`,
    place,
  );
}

export type Digests = readonly (readonly [path: string, digest: string])[];

/** Beside the manifest, however its folder is spelt. */
export function signaturePath({ manifestPath }: Content): string {
  return manifestPath.replace(/[^/]+$/, "mortise.sig");
}

export function unsignedDigests(content: Content, digests: ReadonlyMap<string, string>): Digests {
  const own = signaturePath(content);
  return [...digests].filter(([path]) => path !== own);
}

export function splitTrailer(bytes: Buffer): { readonly body: Buffer; readonly line: string | undefined } {
  const match = TRAILER.exec(bytes.toString("latin1"));
  return { body: bytes.subarray(0, match?.index), line: match?.[1] };
}

export function signedMessage(digests: Digests): Buffer {
  return Buffer.from(`mortise-bundle 1 ${contentHash(digests)}`);
}

function check(line: string, digests: Digests): Signature {
  const [, key, signature] = SIGNATURE.exec(line) ?? [];
  if (!key || !signature) return { valid: false };
  const publicKey = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x: key } });
  return { key, valid: verify(null, signedMessage(digests), publicKey, Buffer.from(signature, "base64url")) };
}

export function ed25519(read: () => KeyObject, reason: string): KeyObject {
  let cause: unknown;
  try {
    const key = read();
    if (key.asymmetricKeyType === "ed25519") return key;
  } catch (error) {
    cause = error;
  }
  throw new MortiseError("INVALID_KEY", reason, { cause });
}
