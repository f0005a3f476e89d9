import { basename } from "node:path";
import type { Place } from "../errors/errors.js";
import { identityOfName } from "../manifest/identity.js";
import type { Readable } from "./inspect.js";
import { readableOf } from "./inspect.js";

/** One version of a bundle that could run: a readable file, or a last good copy. */
export interface Release extends Readable {
  readonly id: string;
  readonly version: string | undefined;
  /** The file or folder it came from. */
  readonly file: string;
}

export function releaseOf(readable: Readable, file: string): Release {
  const { manifest } = readable;
  const id = manifest.id ?? identityOfName(basename(file)).id;
  const version = manifest.about.version ?? identityOfName(basename(file)).version;
  return { ...readableOf(readable), id, version, file };
}

/** A line of the manifest. */
export function placeIn({ file, entry }: Release, line?: number): Place {
  return { file, entry, line };
}

export function nameRelease({ id, version }: Release): string {
  return version === undefined ? `"${id}"` : `"${id}" ${version}`;
}
