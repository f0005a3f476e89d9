import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import { openContent } from "../../bundle/inspect.js";
import type { Limits } from "../../bundle/limits.js";
import { missesHost, zodRanges } from "../../bundle/own-zod.js";
import { kindOfPath, readBundle, unreadable } from "../../bundle/read-bundle.js";
import { requireBundle } from "../../bundle/require-bundle.js";
import { signArchive, signatureFile, signXml } from "../../bundle/sign.js";
import { keyId } from "../../bundle/signature.js";
import { MortiseError } from "../../errors/errors.js";
import { limitsOf } from "../../manager/internals.js";
import { type Bytes, whole } from "../../system/bytes.js";
import { writeWhole } from "../../system/durable-file.js";
import { runNow } from "../../system/steps.js";
import { findSetup, type SetupFlags, subcommand } from "../host-setup.js";
import { print, printJson } from "../output.js";

type Flags = SetupFlags & { readonly key: string; readonly out?: string };

export function addSign(program: Command): void {
  subcommand(program, "sign <bundle>", "sign all of a bundle's content")
    .option("--key <file>", "the private key", "mortise.key")
    .option("--out <file>", "write the signed bundle here, and leave the original")
    .action(async (bundle: string, flags: Flags) => {
      const path = resolve(bundle);
      const key = await readFile(flags.key, "utf8").catch((error: unknown) =>
        Promise.reject(unreadable(error, flags.key)),
      );
      const limits = limitsOf((await findSetup(flags)).options);
      const original = await readBundle(path, kindOfPath(path), limits);
      const [target, bytes] = await sign(path, original, key, flags, limits).finally(() => original.close?.());
      await writeWhole(target, bytes, { likeFolder: false });
      if (flags.json) printJson({ file: target, key: keyId(key) });
      else print(`Signed ${flags.out ?? bundle} with the key ${keyId(key)}.`);
    });
}

/** Which file to write, and its bytes. */
async function sign(
  path: string,
  bytes: Bytes,
  key: string,
  flags: Flags,
  limits: Limits,
): Promise<readonly [string, Buffer]> {
  const kind = kindOfPath(path);
  await requireBundle(bytes, kind, path, limits);
  const target = resolve(flags.out ?? path);
  if (kind === "xml") return [target, signXml(whole(bytes), key, { file: path })];

  const plain = runNow(openContent(bytes, kind, path, limits));
  const content = (plain.withZod && zodRanges(plain).some(missesHost) && runNow(plain.withZod())) || plain;
  const keyFile = content.paths.find((entry) => content.read(entry).includes(key.trim()));
  if (keyFile)
    throw new MortiseError("INVALID_KEY", "This is the private key, and it is inside the bundle. Move it out.", {
      file: path,
      entry: keyFile,
    });
  if (kind === "archive" || flags.out) return [target, signArchive(content, key)];
  const [entry, signature] = signatureFile(content, key);
  return [join(path, entry), signature];
}
