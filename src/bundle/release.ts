import { basename } from "node:path";
import type { Place } from "../errors/errors.js";
import { identityOfDownload, identityOfName } from "../manifest/identity.js";
import type { Readable } from "./inspect.js";
import { readableOf } from "./inspect.js";

/** One version of a bundle that could run: a readable file, or a last good copy. */
export interface Release extends Readable {
  readonly id: string;
  readonly version: string | undefined;
  /** The file or folder it came from. */
  readonly file: string;
}

/** A bundle that has run under the id of its whole name, copy mark and all, keeps that. */
export function releaseOf(readable: Readable, file: string, isKnownId?: (id: string) => boolean): Release {
  const { manifest } = readable;
  let {
    id,
    about: { version },
  } = manifest;
  if (id === undefined || version === undefined) {
    const whole = identityOfName(basename(file));
    const plain = identityOfDownload(basename(file), version);
    const named = id === undefined && whole.id !== plain.id && isKnownId?.(whole.id) ? whole : plain;
    id ??= named.id;
    version ??= named.version;
  }
  return { ...readableOf(readable), id, version, file };
}

/** A line of the manifest. */
export function placeIn({ file, entry }: Release, line?: number): Place {
  return { file, entry, line };
}

export function nameRelease({ id, version }: Release): string {
  return version === undefined ? `"${id}"` : `"${id}" ${version}`;
}
