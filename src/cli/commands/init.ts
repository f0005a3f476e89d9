import { basename, resolve } from "node:path";
import type { Command } from "commander";
import { MortiseError } from "../../errors/errors.js";
import { identityOfName, RESERVED_ID } from "../../manifest/identity.js";
import { checkId } from "../../registry/id.js";
import { writeFailed } from "../../system/durable-file.js";
import { type SetupFlags, subcommand } from "../host-setup.js";
import { createProject, type ProjectRequest } from "../init/create-project.js";
import { print, printJson } from "../output.js";

export function addInit(program: Command): void {
  subcommand(program, "init <folder>", "make a TypeScript bundle with a test")
    .option("--id <id>", "the bundle's id (default: from the folder's name)")
    .option("--sdk <package>", "a host's kit, which is installed: a package's name, tarball or folder")
    .option("--point <id>", "the point of that kit to extend")
    .action(async (given: string, flags: SetupFlags & Partial<ProjectRequest>) => {
      const folder = resolve(given);
      const { id = identityOfName(basename(folder)).id, sdk, point } = flags;
      checkId(id, "a bundle");
      if (id.includes(":") || id.toLowerCase() === RESERVED_ID)
        throw new MortiseError("INVALID_ID", `A bundle cannot be called "${id}".`);
      if (point !== undefined && sdk === undefined)
        throw new MortiseError("INVALID_ARGUMENT", "--point needs --sdk, the package that has the point.");
      const files = await createProject(folder, { id, sdk, point }).catch((error: unknown) => {
        throw error instanceof MortiseError ? error : writeFailed(error, folder);
      });
      if (flags.json) return printJson({ folder, id, files });
      print(
        `Made the bundle "${id}" in ${given}. In that folder:`,
        "",
        ...(sdk === undefined ? ["  npm install"] : []),
        "  npm test       runs its test",
        ...(sdk === undefined ? ["  npm start      shows it in a page that reloads when you save"] : []),
        "  npm run pack   makes the zip",
      );
    });
}
