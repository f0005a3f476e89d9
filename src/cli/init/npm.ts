import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { cp, mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { MortiseError } from "../../errors/errors.js";

export const OWN_FOLDER = fileURLToPath(new URL("../../..", import.meta.url));

/** Gives what it printed. No package's scripts are run. */
export function npm(cwd: string, ...args: string[]): Promise<string> {
  // On Windows `npm` is a batch file, which only a shell can start, and that would read the arguments.
  const script = join(dirname(process.execPath), "node_modules/npm/bin/npm-cli.js");
  const [command = "", ...lead] = process.platform === "win32" ? [process.execPath, script] : ["npm"];
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier"];
  return new Promise((resolve, reject) => {
    execFile(command, [...lead, ...flags, ...args], { cwd, maxBuffer: 2 ** 26 }, (cause, stdout, stderr) => {
      if (!cause) return resolve(stdout);
      const said = stderr.split("\n").filter((line) => /^npm (error|ERR!)/.test(line) && !/complete log/.test(line));
      const reason = `npm ${args[0]} failed. ${said.slice(0, 8).join("\n") || cause.message}`;
      reject(new MortiseError("MODULE_NOT_FOUND", reason, { cause }));
    });
  });
}

/** Puts a package's tarball in `folder`, and gives its name and the file's. */
export async function packInto(folder: string, specifier: string): Promise<{ name: string; filename: string }> {
  const output = await npm(folder, "pack", "--json", "--pack-destination", folder, "--", specifier);
  // What a package's `prepare` prints comes first: some versions of npm run it whatever they are told.
  const [{ name, filename }] = JSON.parse(output.slice(output.search(/^\[$/m)));
  return { name, filename };
}

/** This very Mortise. It is packed from a copy with no source, so that `prepare` builds nothing. */
export async function packOwnInto(folder: string): Promise<string> {
  const copy = await mkdtemp(join(tmpdir(), "mortise-"));
  try {
    const { files }: { files: string[] } = JSON.parse(await readFile(join(OWN_FOLDER, "package.json"), "utf8"));
    for (const path of ["package.json", "README.md", "LICENSE", ...files])
      if (existsSync(join(OWN_FOLDER, path))) await cp(join(OWN_FOLDER, path), join(copy, path), { recursive: true });
    return (await packInto(folder, copy)).filename;
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}
