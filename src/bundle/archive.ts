import { MortiseError } from "../errors/errors.js";
import { checkManifestSize } from "../manifest/parse-manifest.js";
import type { Bytes } from "../system/bytes.js";
import { isExecutable } from "../system/permissions.js";
import type { Steps } from "../system/steps.js";
import type { Content } from "./content.js";
import { checkLimit, type Limits } from "./limits.js";
import { hashedPath, isInZod } from "./own-zod.js";
import { isClutter, MANIFEST_PATH } from "./paths.js";
import { DEFLATED, findDirectory, STORED, type ZipEntry } from "./zip/directory.js";
import { inflateEntry, streamEntry } from "./zip/inflate.js";

const OTHER_METHODS: Record<number, string> = {
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "Zstandard",
  95: "XZ",
  98: "PPMd",
};

const DAMAGED = "The archive is cut off or damaged. If it is not still being copied, copy it again.";
const DAMAGED_ENTRY = "The entry is damaged: its size or checksum is wrong. Copy or pack the bundle again.";

/** The longest path that Linux takes, and the most that all of a bundle's may come to. */
const [PATH_LENGTH, ALL_PATHS_LENGTH] = [4096, 32 * 2 ** 20];

export function isArchive(bytes: Bytes): boolean {
  return bytes.subarray(0, 2).toString("latin1") === "PK";
}

/** Checks everything that the archive's directory can tell, before any entry is inflated. */
export function* openArchive(bytes: Bytes, file: string, limits: Limits, keepsZod = false): Steps<Content> {
  let hasZod = false;
  const entries = new Map<string, ZipEntry>();
  let [inflated, packed, names] = [0, 0, 0];
  for (const entry of listEntries(bytes, file, limits)) {
    const given = safePath(entry.name, file, limits);
    const path = keepsZod ? hashedPath(given) : given;
    hasZod ||= !keepsZod && isInZod(path);
    yield;
    if (/[/\\]$/.test(entry.name) || !path || isClutter(path)) continue;
    checkEntry(entry, file, path);
    if (entries.has(path)) throw invalid("The archive has this entry twice. Pack it again.", file, path);
    entries.set(path, entry);
    // A stored entry is as large as its data, whatever size it declares.
    inflated += entry.method === STORED ? entry.packedSize : entry.size;
    checkLimit("inflatedBytes", inflated, limits, { file });
    [packed, names] = [packed + entry.packedSize, names + path.length];
    if (names > ALL_PATHS_LENGTH)
      throw new MortiseError("LIMIT_EXCEEDED", "The bundle's paths come to over 32 MiB. Shorten them.", { file });
  }
  // Entries that share their data could have it read thousands of times.
  if (packed > bytes.length) throw invalid(DAMAGED, file);
  checkFolders(entries, file);

  const manifest = findManifest([...entries.keys()], file);
  const wrapper = manifest.slice(0, -MANIFEST_PATH.length);
  const inside = [...entries.keys()].filter((path) => path.startsWith(wrapper));
  const entryAt = (path: string): ZipEntry => entries.get(wrapper + path) as ZipEntry;
  const manifestPath = manifest.slice(wrapper.length);
  checkManifestSize(entryAt(manifestPath).size, { file, entry: MANIFEST_PATH }, limits);
  function* withZod(): Steps<Content | undefined> {
    try {
      return yield* openArchive(bytes, file, limits, true);
    } catch {
      return undefined;
    }
  }
  return {
    withZod: hasZod ? withZod : undefined,
    paths: inside.map((path) => path.slice(wrapper.length)).sort(),
    manifestPath,
    sizeOf: (path) => Math.max(entryAt(path).size, entryAt(path).packedSize),
    isExecutable: (path) => isExecutable(entryAt(path).mode),
    read(path) {
      try {
        return inflateEntry(bytes, entryAt(path));
      } catch {
        // Whatever the cause, the fix is the same.
        throw invalid(DAMAGED_ENTRY, file, path);
      }
    },
    async *stream(path) {
      try {
        yield* streamEntry(bytes, entryAt(path));
      } catch {
        throw invalid(DAMAGED_ENTRY, file, path);
      }
    },
  };
}

function* listEntries(bytes: Bytes, file: string, limits: Limits): Generator<ZipEntry, void> {
  if (!isArchive(bytes)) {
    const reason =
      bytes.length === 0
        ? "The file is empty. Is it still being copied?"
        : "This is not a zip archive, whatever its name says. Pack it as a zip.";
    throw invalid(reason, file);
  }
  try {
    const directory = findDirectory(bytes);
    checkLimit("entries", directory.count, limits, { file });
    yield* directory.entries();
  } catch (error) {
    throw error instanceof RangeError ? invalid(DAMAGED, file) : error;
  }
}

function safePath(name: string, file: string, limits: Limits): string {
  const parts = name.normalize("NFC").split(/[/\\]/);
  checkLimit("pathDepth", parts.length, limits, { file });
  if (/^([/\\]|[a-z]:)/i.test(name) || name.includes("\0") || parts.some((part) => /^\.\.[. ]*$/.test(part))) {
    const reason = `The entry ${JSON.stringify(name)} would land outside the bundle. Pack it again, from inside its folder.`;
    throw new MortiseError("UNSAFE_PATH", reason, { file });
  }
  if (parts.some((part) => Buffer.byteLength(part) > 255)) {
    throw new MortiseError(
      "UNSAFE_PATH",
      `A name in ${JSON.stringify(name.slice(0, 80))} is over 255 bytes long. Shorten it.`,
      { file },
    );
  }
  if (name.length > PATH_LENGTH) {
    const reason = `The path ${JSON.stringify(name.slice(0, 80))} is over ${PATH_LENGTH} characters long. Shorten it.`;
    throw new MortiseError("UNSAFE_PATH", reason, { file });
  }
  return parts.filter((part) => part !== "" && part !== ".").join("/");
}

function checkEntry(entry: ZipEntry, file: string, path: string): void {
  if (entry.encrypted) throw invalid("The entry is encrypted. Pack the bundle with no password.", file, path);
  if (entry.method !== STORED && entry.method !== DEFLATED) {
    const method = OTHER_METHODS[entry.method] ?? `method ${entry.method}`;
    throw invalid(`The entry is compressed with ${method}. Pack the bundle with Deflate.`, file, path);
  }
  if ((entry.mode & 0o170000) === 0o120000) {
    const fix = /(^|\/)node_modules\//.test(path)
      ? "pnpm, workspaces and `file:` dependencies make these. Use `mortise pack`, which follows them."
      : "Pack the file it points to instead.";
    throw new MortiseError("UNSAFE_PATH", `The entry is a symbolic link. ${fix}`, { file, entry: path });
  }
}

function checkFolders(entries: ReadonlyMap<string, ZipEntry>, file: string): void {
  for (const path of entries.keys()) {
    for (let end = path.indexOf("/"); end > 0; end = path.indexOf("/", end + 1)) {
      const folder = path.slice(0, end);
      if (entries.has(folder)) throw invalid("This is both a file and a folder. Rename one.", file, folder);
    }
  }
}

/** At the top, or inside the folder that someone zipped instead of its contents. */
function findManifest(paths: readonly string[], file: string): string {
  const depth = (path: string): number => path.split("/").length;
  const [first, second] = paths
    .filter((path) => /(^|\/)META-INF\/extensions\.xml$/i.test(path) && !/(^|\/)node_modules\//.test(path))
    .sort((a, b) => depth(a) - depth(b));
  if (first === undefined) {
    const stray = paths.find((path) => /(^|\/)extensions?\.xml(\.txt)?$/i.test(path));
    throw new MortiseError(
      "MANIFEST_MISSING",
      `There is no ${MANIFEST_PATH}. ${stray ? `Move ${stray} there.` : "Add one."}`,
      { file },
    );
  }
  if (second !== undefined && depth(second) === depth(first)) {
    throw invalid(`There are two manifests, ${first} and ${second}. Pack each bundle alone.`, file);
  }
  return first;
}

function invalid(reason: string, file: string, entry?: string): MortiseError {
  return new MortiseError("INVALID_ARCHIVE", reason, { file, entry });
}
