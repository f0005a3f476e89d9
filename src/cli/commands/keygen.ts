import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import type { Command } from "commander";
import { generateKeys } from "../../bundle/sign.js";
import { keyId } from "../../bundle/signature.js";
import { MortiseError } from "../../errors/errors.js";
import { writeFailed } from "../../system/durable-file.js";
import { type SetupFlags, subcommand } from "../host-setup.js";
import { print, printJson } from "../output.js";

export function addKeygen(program: Command): void {
  subcommand(
    program,
    "keygen [name]",
    "make an Ed25519 key pair, <name>.key and <name>.pub (default name: mortise)",
  ).action(async (given: string | undefined, flags: SetupFlags) => {
    const name = (given ?? "mortise").replace(/\.(key|pub)$/, "");
    const [privateKeyFile, publicKeyFile] = [`${name}.key`, `${name}.pub`];
    const file = [privateKeyFile, publicKeyFile].find((path) => existsSync(path));
    if (file)
      throw new MortiseError("INVALID_ARGUMENT", "It exists, and a key is never written over. Give another name.", {
        file,
      });
    const { privateKey, publicKey } = generateKeys();
    try {
      await writeFile(privateKeyFile, privateKey, { flag: "wx", mode: 0o600 });
      await writeFile(publicKeyFile, publicKey, { flag: "wx" });
    } catch (error) {
      throw writeFailed(error, privateKeyFile);
    }
    if (flags.json) return printJson({ privateKeyFile, publicKeyFile, key: keyId(publicKey) });
    print(
      `Wrote ${privateKeyFile} (keep it secret) and ${publicKeyFile}.`,
      `A host trusts it with: trustedKeys: ["${keyId(publicKey)}"]`,
    );
  });
}
