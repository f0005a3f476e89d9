import { generateKeys, signXml } from "../../src/bundle/sign.js";
import { keyId } from "../../src/bundle/signature.js";
import { codeBundle, fixed, manifest, titled } from "./bundles.js";

/** An expression for where it is evaluated, as seen from the test's process. */
export const WHERE = `(globalThis.process?.versions?.v8 === undefined ? "sandbox" : process.pid === ${process.pid} ? "none" : "process")`;

/** Shows as "<id> <version> <level>". */
export const located = (id, version, options) =>
  codeBundle(id, version, titled(`"${id} ${version} " + ${WHERE}`), options);

/** A manifest with no code, which shows as "<id> <version>". */
export function asking(id, version, permissions = "", { body = "", ...head } = {}) {
  const own = `<permissions>${permissions}</permissions>${fixed(`${id}.item`, `${id} ${version}`)}`;
  return manifest(own + body, { id, version, ...head });
}

export function createSigner() {
  const { publicKey, privateKey } = generateKeys();
  return { key: keyId(publicKey), sign: (xml) => signXml(Buffer.from(xml), privateKey, {}) };
}
