import { createHash } from "node:crypto";
import { parseVersion } from "./version.js";

/** It would hide the servlet routes. */
export const RESERVED_ID = "servlet";

export interface Identity {
  readonly id: string;
  readonly version: string | undefined;
}

/** What a file's name says: `hello-1.2.zip` is version 1.2 of `hello`. A bare number, as in `part-2`, is no version. */
export function identityOfName(fileName: string): Identity {
  const name = fileName.replace(/\.(zip|jar|xml)$/i, "");
  for (const { index } of name.matchAll(/(?<=.)[-_ ](?=v\d|\d+\.\d)/gi)) {
    const version = name.slice(index + 1).replace(/^v/i, "");
    if (parseVersion(version)) return { id: safeId(name.slice(0, index)), version };
  }
  return { id: safeId(name), version: undefined };
}

/** What a browser or a file manager adds to a name that is taken. */
const COPY_MARK =
  /(?<=.)(?: ?\((?:\d+|(?:\w+ )?copy(?: \d+)?)\)| - copy| copy(?: \d+)?|(?<=\d\.\d+) \d+){1,8}(?=(?:\.(?:zip|jar|xml))?$)/i;

/** The same, but `notes-1.1 (2).xml` is version 1.1 of `notes`. With no version, a copy may be meant as another bundle. */
export function identityOfDownload(fileName: string, declaredVersion?: string): Identity {
  const plain = identityOfName(fileName.replace(COPY_MARK, ""));
  return (declaredVersion ?? plain.version) === undefined ? identityOfName(fileName) : plain;
}

function safeId(name: string): string {
  const plain = name.normalize("NFKD").replace(/\p{M}/gu, "");
  const id = plain
    .replace(/[^\w.-]+/g, "-")
    .slice(0, 180)
    .replace(/^[.-]+|[.-]+$/g, "");
  if (id.toLowerCase() === RESERVED_ID) return `${id}-bundle`;
  if (id && !/[^\x20-\x7e]/.test(plain)) return id;
  // Names in other scripts would otherwise all come to the same id.
  return `${id || "bundle"}-${createHash("sha256").update(plain).digest("hex").slice(0, 8)}`;
}
