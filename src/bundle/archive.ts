import { isUtf8 } from "node:buffer";
import { crc32, inflateRawSync } from "node:zlib";
import type AdmZip from "adm-zip";
import { MortiseError } from "../errors/errors.js";
import { checkManifestSize } from "../manifest/parse-manifest.js";
import { lazyLibrary } from "../system/lazy-library.js";
import type { Content } from "./content.js";
import { checkLimit, type Limits } from "./limits.js";
import { isClutter, MANIFEST_PATH } from "./paths.js";

type Entry = AdmZip.IZipEntry;

const admZip = lazyLibrary<typeof AdmZip>("adm-zip");

const STORED = 0;
const DEFLATED = 8;
const OTHER_METHODS: Record<number, string> = {
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "Zstandard",
  95: "XZ",
  98: "PPMd",
};

const TWICE = "The archive has this entry twice. Pack it again.";

/** The upper half of code page 437, which the zip format prescribes for names that are not UTF-8. */
const CP437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

export function isArchive(bytes: Uint8Array): boolean {
  return bytes[0] === 0x50 && bytes[1] === 0x4b;
}

/** Checks everything that the archive's directory can tell, before any entry is inflated. */
export function openArchive(bytes: Buffer, file: string, limits: Limits): Content {
  const entries = new Map<string, Entry>();
  let inflated = 0;
  for (const entry of listEntries(bytes, file, limits)) {
    const name = unicodeName(entry) ?? entry.entryName;
    const path = safePath(name, file, limits);
    if (/[/\\]$/.test(name) || !path || isClutter(path)) continue;
    checkEntry(entry, file, path);
    if (entries.has(path)) throw invalid(TWICE, file, path);
    entries.set(path, entry);
    // A stored entry is as large as its data, whatever size it declares.
    inflated += entry.header.method === STORED ? entry.header.compressedSize : entry.header.size;
    checkLimit("inflatedBytes", inflated, limits, { file });
  }
  checkFolders(entries, file);

  const manifest = findManifest([...entries.keys()], file);
  checkManifestSize((entries.get(manifest) as Entry).header.size, { file, entry: MANIFEST_PATH }, limits);
  const wrapper = manifest.slice(0, -MANIFEST_PATH.length);
  const inside = [...entries.keys()].filter((path) => path.startsWith(wrapper));
  return {
    paths: inside.map((path) => path.slice(wrapper.length)).sort(),
    manifestPath: manifest.slice(wrapper.length),
    read: (path) => readEntry(entries.get(wrapper + path) as Entry, file, path),
  };
}

/** The same files always give the same bytes. */
export function writeArchive(
  files: Iterable<readonly [path: string, bytes: Buffer]>,
  { compress = true } = {},
): Buffer {
  const zip = new (admZip())({ noSort: true });
  for (const [path, bytes] of files) {
    const { header } = zip.addFile(path, bytes);
    header.time = new Date(2000, 0, 1);
    if (!compress) header.method = STORED;
  }
  return zip.toBuffer();
}

function listEntries(bytes: Buffer, file: string, limits: Limits): Entry[] {
  if (!isArchive(bytes)) {
    const reason =
      bytes.length === 0
        ? "The file is empty. Is it still being copied?"
        : "This is not a zip archive, whatever its name says. Pack it as a zip.";
    throw invalid(reason, file);
  }
  const seen = new Map<string, Uint8Array>();
  const decode = (raw: Uint8Array): string => {
    const name = isUtf8(raw)
      ? Buffer.from(raw).toString()
      : Array.from(raw, (byte) => CP437[byte - 128] ?? String.fromCharCode(byte)).join("");
    // Here, because adm-zip goes on to build a string for every folder above every entry, and its errors have no codes.
    checkLimit("pathDepth", name.split(/[/\\]/).length, limits, { file });
    if ((seen.get(name) ?? raw) !== raw) throw invalid(TWICE, file, name);
    seen.set(name, raw);
    return name;
  };
  try {
    const zip = new (admZip())(bytes, { noSort: true, decoder: { decode, encode: (text) => Buffer.from(text) } });
    checkLimit("entries", zip.getEntryCount(), limits, { file });
    return zip.getEntries();
  } catch (cause) {
    if (cause instanceof MortiseError) throw cause;
    throw invalid("The archive is cut off or damaged. If it is not still being copied, copy it again.", file);
  }
}

/** Windows tools write a name in the local code page, and add it as UTF-8 in the extra field 0x7075. */
function unicodeName({ extra }: Entry): string | undefined {
  for (let offset = 0; offset + 4 <= extra.length; offset += 4 + extra.readUInt16LE(offset + 2)) {
    if (extra.readUInt16LE(offset) !== 0x7075) continue;
    return extra.toString("utf8", offset + 9, offset + 4 + extra.readUInt16LE(offset + 2)) || undefined;
  }
  return undefined;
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
  return parts.filter((part) => part !== "" && part !== ".").join("/");
}

function checkEntry({ header }: Entry, file: string, path: string): void {
  if (header.encrypted) throw invalid("The entry is encrypted. Pack the bundle with no password.", file, path);
  if (header.method !== STORED && header.method !== DEFLATED) {
    const method = OTHER_METHODS[header.method] ?? `method ${header.method}`;
    throw invalid(`The entry is compressed with ${method}. Pack the bundle with Deflate.`, file, path);
  }
  if (((header.attr >>> 16) & 0o170000) === 0o120000) {
    throw new MortiseError("UNSAFE_PATH", "The entry is a symbolic link. Pack the file it points to instead.", {
      file,
      entry: path,
    });
  }
}

function checkFolders(entries: ReadonlyMap<string, Entry>, file: string): void {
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

function readEntry(entry: Entry, file: string, path: string): Buffer {
  try {
    // `getData` works out the checksum in JavaScript, which takes longer than the inflating.
    const { method, size, crc } = entry.header;
    const packed = entry.getCompressedData();
    const limits = { maxOutputLength: size || 1, chunkSize: Math.min(Math.max(size + 1, 64), 2 ** 20) };
    const bytes = method === STORED || packed.length === 0 ? packed : inflateRawSync(packed, limits);
    if (bytes.length === size && crc32(bytes) === crc) return bytes;
  } catch {
    // Whatever the cause, the fix is the same.
  }
  throw invalid("The entry is damaged: its size or checksum is wrong. Copy or pack the bundle again.", file, path);
}

function invalid(reason: string, file: string, entry?: string): MortiseError {
  return new MortiseError("INVALID_ARCHIVE", reason, { file, entry });
}
