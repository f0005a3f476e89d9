import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject, sign, verify } from "node:crypto";
import { MortiseError, type Place, type Problem, problem } from "../errors/errors.js";
import { wideEncoding } from "../manifest/decode-text.js";
import { writeArchive } from "./archive.js";
import { type Content, contentHash, digestFiles, runNow, sha256 } from "./content.js";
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

export function generateKeys(): { readonly publicKey: string; readonly privateKey: string } {
  return generateKeyPairSync("ed25519", {
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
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
  if (digests.has(path)) return check(content.read(path).toString().trim(), unsigned(content, digests));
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

/** The signature file for this content. An earlier signature is not itself signed. */
export function signatureFile(content: Content, privateKey: string): readonly [path: string, bytes: Buffer] {
  return [
    signaturePath(content),
    Buffer.from(`${signatureLine(unsigned(content, runNow(digestFiles(content))), privateKey)}\n`),
  ];
}

export function signArchive(content: Content, privateKey: string): Buffer {
  const files = content.paths
    .filter((path) => path !== signaturePath(content))
    .map((path) => [path, content.read(path)] as const);
  return writeArchive([...files, signatureFile(content, privateKey)]);
}

export function signXml(bytes: Buffer, privateKey: string, place: Place): Buffer {
  if (wideEncoding(bytes))
    throw new MortiseError("INVALID_ENCODING", "A UTF-16 file cannot be signed. Save it as UTF-8.", place);
  const { body } = splitTrailer(bytes);
  return Buffer.concat([
    body,
    Buffer.from(`\n<!-- ${signatureLine([[MANIFEST_PATH, sha256(body)]], privateKey)} -->\n`),
  ]);
}

type Digests = readonly (readonly [path: string, digest: string])[];

/** Beside the manifest, however its folder is spelt. */
function signaturePath({ manifestPath }: Content): string {
  return manifestPath.replace(/[^/]+$/, "mortise.sig");
}

function unsigned(content: Content, digests: ReadonlyMap<string, string>): Digests {
  const own = signaturePath(content);
  return [...digests].filter(([path]) => path !== own);
}

function splitTrailer(bytes: Buffer): { readonly body: Buffer; readonly line: string | undefined } {
  const match = TRAILER.exec(bytes.toString("latin1"));
  return { body: bytes.subarray(0, match?.index), line: match?.[1] };
}

function message(digests: Digests): Buffer {
  return Buffer.from(`mortise-bundle 1 ${contentHash(digests)}`);
}

function signatureLine(digests: Digests, privateKey: string): string {
  const key = ed25519(
    () => createPrivateKey(privateKey),
    "That is not an Ed25519 private key. Give the .key file that `mortise keygen` wrote.",
  );
  return `mortise-signature 1 ed25519 ${keyId(key)} ${sign(null, message(digests), key).toString("base64url")}`;
}

function check(line: string, digests: Digests): Signature {
  const [, key, signature] = SIGNATURE.exec(line) ?? [];
  if (!key || !signature) return { valid: false };
  const publicKey = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x: key } });
  return { key, valid: verify(null, message(digests), publicKey, Buffer.from(signature, "base64url")) };
}

function ed25519(read: () => KeyObject, reason: string): KeyObject {
  let cause: unknown;
  try {
    const key = read();
    if (key.asymmetricKeyType === "ed25519") return key;
  } catch (error) {
    cause = error;
  }
  throw new MortiseError("INVALID_KEY", reason, { cause });
}
