import { createPrivateKey, generateKeyPairSync, sign } from "node:crypto";
import type { Place } from "../errors/errors.js";
import { MortiseError } from "../errors/errors.js";
import { wideEncoding } from "../manifest/decode-text.js";
import { sha256 } from "../system/sha256.js";
import { runNow } from "../system/steps.js";
import type { Content } from "./content.js";
import { digestFiles } from "./content.js";
import { MANIFEST_PATH } from "./paths.js";
import type { Digests } from "./signature.js";
import { ed25519, keyId, signaturePath, signedMessage, splitTrailer, unsignedDigests } from "./signature.js";
import { writeArchive } from "./zip/write-archive.js";

export function generateKeys(): { readonly publicKey: string; readonly privateKey: string } {
  return generateKeyPairSync("ed25519", {
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
}

/** The signature file for this content. An earlier signature is not itself signed. */
export function signatureFile(content: Content, privateKey: string): readonly [path: string, bytes: Buffer] {
  return [
    signaturePath(content),
    Buffer.from(`${signatureLine(unsignedDigests(content, runNow(digestFiles(content))), privateKey)}\n`),
  ];
}

export function signArchive(content: Content, privateKey: string): Buffer {
  const files = content.paths
    .filter((path) => path !== signaturePath(content))
    .map((path) => [path, content.read(path), content.isExecutable(path)] as const);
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

function signatureLine(digests: Digests, privateKey: string): string {
  const key = ed25519(
    () => createPrivateKey(privateKey),
    "That is not an Ed25519 private key. Give the .key file that `mortise keygen` wrote.",
  );
  return `mortise-signature 1 ed25519 ${keyId(key)} ${sign(null, signedMessage(digests), key).toString("base64url")}`;
}
