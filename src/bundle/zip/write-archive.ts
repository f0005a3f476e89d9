import type AdmZip from "adm-zip";
import { lazyLibrary } from "../../system/lazy-library.js";

const admZip = lazyLibrary<typeof AdmZip>("adm-zip");

export type PackedFile = readonly [path: string, bytes: Buffer, executable?: boolean];

/** The same files always give the same bytes. */
export function writeArchive(files: Iterable<PackedFile>): Buffer {
  const zip = new (admZip())({ noSort: true });
  for (const [path, bytes, executable] of files)
    zip.addFile(path, bytes, "", executable ? 0o755 : undefined).header.time = new Date(2000, 0, 1);
  return zip.toBuffer();
}
