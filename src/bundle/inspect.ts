import { locate, type Problem, problemsOf } from "../errors/errors.js";
import type { Manifest } from "../manifest/manifest.js";
import { parseManifest } from "../manifest/parse-manifest.js";
import { type Sniffed, sniffManifest } from "../manifest/sniff.js";
import { runGently } from "../system/steps.js";
import { openArchive } from "./archive.js";
import { type Content, contentHash, digestFiles, loneManifest } from "./content.js";
import type { Limits } from "./limits.js";
import type { BundleKind } from "./read-bundle.js";
import { readSignature, type Signature } from "./signature.js";

/** A bundle that is whole and well-formed. None of its code has run. */
export interface Readable {
  readonly hash: string;
  readonly manifest: Manifest;
  /** The manifest's path in the bundle. Undefined for a lone XML file. */
  readonly entry?: string;
  readonly signature?: Signature;
  /** Its paths under META-INF, in lower case, so that a processor can tell that a file is absent without I/O. */
  readonly metaPaths: readonly string[];
}

export interface Unreadable {
  readonly hash?: undefined;
  readonly problems: readonly Problem[];
  readonly sniffed?: Sniffed;
}

export type Inspection = Readable | Unreadable;

export function openContent(bytes: Buffer, kind: BundleKind, file: string, limits: Limits): Content {
  return kind === "xml" ? loneManifest(bytes) : openArchive(bytes, file, limits);
}

export async function inspectBundle(
  bytes: Buffer,
  kind: BundleKind,
  file: string,
  limits: Limits,
): Promise<Inspection> {
  let xml: Buffer | undefined;
  try {
    const content = openContent(bytes, kind, file, limits);
    const entry = kind === "xml" ? undefined : content.manifestPath;
    xml = content.read(content.manifestPath);
    const manifest = parseManifest(xml, { file, entry }, limits);
    const digests = await runGently(digestFiles(content));
    const metaPaths = content.paths.map((path) => path.toLowerCase()).filter((path) => path.startsWith("meta-inf/"));
    return { hash: contentHash(digests), manifest, entry, metaPaths, signature: readSignature(content, digests) };
  } catch (error) {
    return { problems: problemsOf(locate(error, { file }, "FILE_UNREADABLE")), sniffed: xml && sniffManifest(xml) };
  }
}
