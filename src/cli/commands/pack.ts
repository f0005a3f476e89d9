import { basename, resolve } from "node:path";
import type { Command } from "commander";
import { dependencyTree } from "../../bundle/dependency-tree.js";
import { readFolder } from "../../bundle/folder.js";
import { kindOfPath } from "../../bundle/read-bundle.js";
import { releaseOf } from "../../bundle/release.js";
import { requireBundle } from "../../bundle/require-bundle.js";
import { writeArchive } from "../../bundle/zip/write-archive.js";
import { MortiseError } from "../../errors/errors.js";
import { limitsOf } from "../../manager/internals.js";
import { writeWhole } from "../../system/durable-file.js";
import { runNow } from "../../system/steps.js";
import { findSetup, type SetupFlags, subcommand } from "../host-setup.js";
import { count, print, printJson } from "../output.js";
import { projectsOf, withWholeTsconfigs } from "./pack-tsconfigs.js";

/** What belongs to making a bundle and not to running it. A signature would not match what is left. */
const LEFT_OUT = [
  /(^|\/)\./,
  /^(tests?|__tests__|coverage)\//,
  /\.(test|spec)\.[cm]?[jt]sx?$/,
  /^[^/]*\.(zip|jar|tgz|key|pub)$/i,
  /^(package-lock\.json|yarn\.lock|pnpm-lock\.yaml|tsconfig[^/]+\.json|(mortise|vitest)\.config\.\w+)$/,
  /^META-INF\/mortise\.sig$/i,
];

export function addPack(program: Command): void {
  subcommand(program, "pack <folder>", "make a reproducible zip of a bundle, with its npm dependencies")
    .option("--out <file>", "the zip to write (default: <id>-<version>.zip)")
    .action(async (given: string, flags: SetupFlags & { readonly out?: string }) => {
      const folder = resolve(given);
      const limits = limitsOf((await findSetup(flags)).options);
      if (kindOfPath(folder) !== "folder")
        throw new MortiseError("INVALID_ARGUMENT", "This is already a file. Give a bundle's folder.", { file: folder });
      const missing = dependencyTree(folder, limits)?.missing ?? [];
      if (missing.length > 0)
        throw new MortiseError(
          "MODULE_NOT_FOUND",
          `These are not installed: ${missing.join(", ")}. Run npm install there.`,
          { file: folder },
        );

      const out = flags.out && resolve(flags.out);
      const projects = projectsOf(resolve(folder, "tsconfig.json"));
      const wanted = (path: string): boolean =>
        path.startsWith("node_modules/") ||
        projects.has(resolve(folder, path)) ||
        !(LEFT_OUT.some((pattern) => pattern.test(path)) || resolve(folder, path) === out);
      const files = withWholeTsconfigs(folder, runNow(readFolder(folder, limits, wanted)));
      const bytes = writeArchive(files);
      const { id, version, hash } = releaseOf(await requireBundle(bytes, "archive", folder, limits), folder);
      const file = out ?? resolve(`${[id, version].filter(Boolean).join("-")}.zip`);
      await writeWhole(file, bytes, { likeFolder: false });
      if (flags.json) printJson({ file, id, version, hash, files: files.map(([path]) => path) });
      else
        print(
          `Wrote ${flags.out ?? basename(file)}: ${count(files.length, "file")}, ${Math.ceil(bytes.length / 1024)} KiB.`,
          "None of its code was run. To check that, use `mortise validate`.",
        );
    });
}
