import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { unreadable } from "../bundle/read-bundle.js";
import { MortiseError } from "../errors/errors.js";
import { sha256 } from "../system/sha256.js";

/** Reads the XML at a `file:` or `data:` URI. Nothing is fetched from a network. */
export async function readUri(given: string | URL): Promise<{ uri: string; path: string; bytes: Buffer }> {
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
    return { uri: url.href, path, bytes };
  } catch (error) {
    throw unreadable(error, path);
  }
}
