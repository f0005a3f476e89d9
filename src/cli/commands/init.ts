import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { basename, dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { MortiseError } from "../../errors/errors.js";
import { identityOfName, RESERVED_ID } from "../../manifest/identity.js";
import { checkId } from "../../registry/id.js";
import { listNames, writeFailed } from "../../system/durable-file.js";
import { type SetupFlags, subcommand } from "../host-setup.js";
import { print, printJson } from "../output.js";

const PACKAGE = fileURLToPath(new URL("../../..", import.meta.url));
const TEMPLATE = join(PACKAGE, "template");

export function addInit(program: Command): void {
  subcommand(program, "init <folder>", "make a TypeScript bundle with a test")
    .option("--id <id>", "the bundle's id (default: from the folder's name)")
    .action(async (given: string, flags: SetupFlags & { readonly id?: string }) => {
      const folder = resolve(given);
      const id = flags.id ?? identityOfName(basename(folder)).id;
      checkId(id, "a bundle");
      if (id.includes(":") || id.toLowerCase() === RESERVED_ID)
        throw new MortiseError("INVALID_ID", `A bundle cannot be called "${id}".`);
      const files = await create(folder, id).catch((error: unknown) => Promise.reject(writeFailed(error, folder)));
      if (flags.json) return printJson({ folder, id, files });
      print(
        `Made the bundle "${id}" in ${given}. In that folder:`,
        "",
        "  npm install",
        "  npm test       runs its test",
        "  npm start      shows it in a page that reloads when you save",
        "  npm run pack   makes the zip",
      );
    });
}

async function create(folder: string, id: string): Promise<string[]> {
  if (listNames(folder).some((name) => name !== ".git")) {
    throw new MortiseError("INVALID_ARGUMENT", "The folder is not empty. Name a new one.", { file: folder });
  }
  // The Mortise that made it, by path, so that its types and its test host are the very same.
  const values: Record<string, string> = {
    ID: id,
    PACKAGE_NAME: id.toLowerCase().replace(/^_+/, "") || "bundle",
    MORTISE: `file:${relative(folder, PACKAGE).replaceAll("\\", "/")}`,
  };
  const entries = (await readdir(TEMPLATE, { recursive: true, withFileTypes: true })).filter((entry) => entry.isFile());
  const written: string[] = [];
  for (const source of entries.map(({ parentPath, name }) => join(parentPath, name)).sort()) {
    // npm would not publish a .gitignore under its own name.
    const path = relative(TEMPLATE, source).replace(/^gitignore$/, ".gitignore");
    const text = (await readFile(source, "utf8")).replace(/__([A-Z_]+)__/g, (_, name: string) =>
      JSON.stringify(values[name]).slice(1, -1),
    );
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), text, { flag: "wx" });
    written.push(path);
  }
  return written;
}
