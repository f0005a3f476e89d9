import { locate, type Problem, problemsOf, warning } from "../errors/errors.js";
import type { Manifest } from "../manifest/manifest.js";
import { checkManifestSize, parseManifest } from "../manifest/parse-manifest.js";
import { type Sniffed, sniffManifest } from "../manifest/sniff.js";
import type { Bytes } from "../system/bytes.js";
import { HELD_IN_MEMORY, whole } from "../system/bytes.js";
import type { Steps } from "../system/steps.js";
import { runGently } from "../system/steps.js";
import { isArchive, openArchive } from "./archive.js";
import { type Content, contentHash, digestFiles, loneManifest } from "./content.js";
import type { Limits } from "./limits.js";
import { mayMissHost, missesHost, zodRanges } from "./own-zod.js";
import { findCaseTwins } from "./paths.js";
import type { BundleKind } from "./read-bundle.js";
import { type ServletName, servletNames } from "./servlet-names.js";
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
  readonly servlets?: readonly ServletName[];
  /** Too large to unpack at its first use, when nothing else can run. */
  readonly isLarge?: boolean;
  /** The word `await` is in its code, so that may have to be loaded ahead of its first use. */
  readonly mayAwait?: boolean;
  /** The files that its archive marks as executable. Not part of the content, and so never stored. */
  readonly executables?: readonly string[];
}

export interface Unreadable {
  readonly hash?: undefined;
  readonly problems: readonly Problem[];
  readonly sniffed?: Sniffed;
  readonly executables?: undefined;
}

export type Inspection = Readable | Unreadable;

/** Whether something rests on this content hash, such as an approval. */
export type IsSettled = (hash: string) => boolean | Promise<boolean>;

type Survey = Omit<Readable, "manifest" | "entry">;

const MODULE = /(?<!\.d)\.(?:m?[jt]s|[jt]sx)$/i;
const LARGE = { files: 200, bytes: 8 * 2 ** 20 };

export function* openContent(bytes: Bytes, kind: BundleKind, file: string, limits: Limits): Steps<Content> {
  if (kind !== "xml") return yield* openArchive(bytes, file, limits);
  checkManifestSize(bytes.length, { file }, limits);
  return loneManifest(whole(bytes));
}

/** For bytes that have no name, such as a private copy. */
export function kindOfBytes(bytes: Bytes): BundleKind {
  return isArchive(bytes) ? "archive" : "xml";
}

export async function inspectBundle(
  bytes: Bytes,
  kind: BundleKind,
  file: string,
  limits: Limits,
  isSettled: IsSettled = () => false,
): Promise<Inspection> {
  let xml: Buffer | undefined;
  try {
    const content = await runGently(openContent(bytes, kind, file, limits));
    const entry = kind === "xml" ? undefined : content.manifestPath;
    xml = content.read(content.manifestPath);
    const manifest = warnOfTwins(parseManifest(xml, { file, entry }, limits), content, file);
    return { ...(await chooseSurvey(content, isSettled)), manifest, entry, servlets: servletNames(content, limits) };
  } catch (error) {
    return { problems: problemsOf(locate(error, { file }, "FILE_UNREADABLE")), sniffed: xml && sniffManifest(xml) };
  }
}

/** A bundle's own zod is part of it if a package needs that, unless something rests on its hash being the other. */
async function chooseSurvey(content: Content, isSettled: IsSettled): Promise<Survey> {
  const plain = await survey(content);
  const ranges = content.withZod ? zodRanges(content) : [];
  if (!content.withZod || !ranges.some(mayMissHost) || plain.signature?.valid || (await isSettled(plain.hash)))
    return plain;
  const whole = await runGently(content.withZod());
  const other = whole && (await survey(whole).catch(() => undefined));
  if (!other) return plain;
  return other.signature?.valid || (await isSettled(other.hash)) || ranges.some(missesHost) ? other : plain;
}

async function survey(content: Content): Promise<Survey> {
  let mayAwait: true | undefined;
  const digests = await runGently(
    digestFiles(content, (path, piece) => {
      // UTF-16 has zeros, and a large file comes in pieces that may split the word.
      if (
        !mayAwait &&
        MODULE.test(path) &&
        (piece.includes("await") || piece.includes(0) || content.sizeOf(path) > HELD_IN_MEMORY)
      )
        mayAwait = true;
    }),
  );
  const metaPaths = content.paths.map((path) => path.toLowerCase()).filter((path) => path.startsWith("meta-inf/"));
  const size = content.paths.reduce((sum, path) => sum + content.sizeOf(path), 0);
  const isLarge = content.paths.length > LARGE.files || size > LARGE.bytes || undefined;
  const signature = readSignature(content, digests);
  const executables = content.paths.filter((path) => content.isExecutable(path));
  return { hash: contentHash(digests), metaPaths, signature, isLarge, mayAwait, executables };
}

function warnOfTwins(manifest: Manifest, { paths }: Content, file: string): Manifest {
  const twins = paths.length > 1 && findCaseTwins(paths);
  if (!twins) return manifest;
  const reason = `${twins.join(" and ")} differ only in letter case, so the bundle cannot be unpacked on Windows or macOS. Rename one.`;
  return { ...manifest, warnings: [...manifest.warnings, warning("UNSAFE_PATH", reason, { file })] };
}

/** Without whatever else the object has. */
export function readableOf(readable: Readable): Readable {
  const { hash, manifest, entry, signature, metaPaths, servlets, isLarge, mayAwait } = readable;
  return { hash, manifest, entry, signature, metaPaths, servlets, isLarge, mayAwait };
}
