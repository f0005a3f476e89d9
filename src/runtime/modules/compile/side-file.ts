import { randomUUID } from "node:crypto";
import { closeSync, openSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { moveNow } from "../../../system/move.js";
import { ownPackage } from "../../../system/own-package.js";
import { fileIn, takePermissions } from "../../../system/permissions.js";
import { sha256 } from "../../../system/sha256.js";

// What has been worked out about a bundle's content is kept in files beside its unpacked folder, and pruned with that.

/** Raise it when the same source would compile to something else. */
const FORMAT = 7;

let key: string | undefined;

/** Hosts on other versions of Node or Mortise may share the folder. */
function pathBeside(directory: string, ending: string): string {
  key ??= sha256(`${FORMAT} ${ownPackage().version} ${process.version} ${process.arch}`).slice(0, 8);
  return `${directory}.${key}.${ending}`;
}

/** Undefined if it is missing or damaged. It is not synced, and V8 does not check bytecode. */
export function readBeside(directory: string, ending: string): Buffer | undefined {
  try {
    const bytes = readFileSync(pathBeside(directory, ending));
    return bytes.length > 4 && bytes.readUInt32BE() === crc32(bytes.subarray(4)) ? bytes.subarray(4) : undefined;
  } catch {
    return undefined;
  }
}

export function writeBeside(directory: string, ending: string, parts: readonly Buffer[]): void {
  const draft = `${directory}.${randomUUID()}.tmp`;
  const bytes = Buffer.concat([Buffer.alloc(4), ...parts]);
  bytes.writeUInt32BE(crc32(bytes.subarray(4)));
  try {
    const permissions = fileIn(statSync(directory));
    const descriptor = openSync(draft, "wx", permissions.mode);
    try {
      takePermissions(descriptor, permissions);
      writeFileSync(descriptor, bytes);
    } finally {
      closeSync(descriptor);
    }
    moveNow(draft, pathBeside(directory, ending));
  } catch {
    // It is worked out again next time.
    rmSync(draft, { force: true });
  }
}
