import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { unreadable } from "../bundle/read-bundle.js";
import { MortiseError } from "../errors/errors.js";
import { sha256 } from "../system/sha256.js";
import type { Source } from "./source.js";

/** The XML at a `file:` or `data:` URI, as it is now. Nothing is fetched from a network. */
export async function openUri(given: string | URL): Promise<Source> {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  if (url?.protocol !== "file:" && url?.protocol !== "data:") {
    throw new MortiseError(
      "INVALID_ARGUMENT",
      `"${given}" is not a file: or data: URI. Download it first, or use addFile for a path.`,
    );
  }
  const path = url.protocol === "file:" ? fileURLToPath(url) : `data-${sha256(url.href).slice(0, 12)}.xml`;
  try {
    const bytes = url.protocol === "file:" ? await readFile(path) : Buffer.from(await (await fetch(url)).arrayBuffer());
    const entry = { path, uri: url.href, kind: "xml", stamp: { value: sha256(bytes), fresh: false } } as const;
    return { kind: "uri", location: path, list: async () => [entry], read: async () => bytes };
  } catch (error) {
    throw unreadable(error, path);
  }
}
