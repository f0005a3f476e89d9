import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { MortiseError, messageOf, type Place } from "../../../errors/errors.js";
import { demandOwnFiles } from "../../../system/own-package.js";

/** Spelt out, because tools that pick the files to deploy, as Next.js does, follow only literal names. */
const PROGRAMS: Readonly<Record<string, () => string>> = {
  "darwin-arm64": () => createRequire(import.meta.url).resolve("@esbuild/darwin-arm64/bin/esbuild"),
  "darwin-x64": () => createRequire(import.meta.url).resolve("@esbuild/darwin-x64/bin/esbuild"),
  "linux-arm64": () => createRequire(import.meta.url).resolve("@esbuild/linux-arm64/bin/esbuild"),
  "linux-x64": () => createRequire(import.meta.url).resolve("@esbuild/linux-x64/bin/esbuild"),
  "win32-x64": () => createRequire(import.meta.url).resolve("@esbuild/win32-x64/esbuild.exe"),
};

const PLATFORM = `${process.platform}-${process.arch}`;

function findProgram(): string {
  try {
    // The one that belongs to Mortise's own version of esbuild.
    const fromEsbuild = createRequire(createRequire(import.meta.url).resolve("esbuild/package.json"));
    return fromEsbuild.resolve(`@esbuild/${PLATFORM}/${process.platform === "win32" ? "esbuild.exe" : "bin/esbuild"}`);
  } catch (error) {
    const find = PROGRAMS[PLATFORM];
    if (!find) throw error;
    return find();
  }
}

/**
 * Runs esbuild's program once, to its end. Its `transformSync` would leave a thread and a child process running. Throws a
 * `SyntaxError` that has `loc`.
 */
export function runEsbuild(input: string, flags: readonly string[], place: Place): string {
  demandOwnFiles();
  let report: string;
  try {
    const { error, status, signal, stdout, stderr } = spawnSync(
      findProgram(),
      [...flags, "--log-level=error", "--log-limit=1", "--color=false"],
      { input, encoding: "utf8", maxBuffer: Number.POSITIVE_INFINITY, windowsHide: true },
    );
    if (status === 0) return stdout;
    if (status !== 1 || !stderr) throw error ?? new Error(`It ended with ${signal ?? status}`);
    report = stderr;
  } catch (cause) {
    const reason = `The compiler for TypeScript and JSX could not be run (${messageOf(cause).split("\n")[0]}). Install Mortise with its optional dependency @esbuild/${PLATFORM}, or compile the bundle to JavaScript.`;
    throw new MortiseError("LOAD_FAILED", reason, { ...place, cause });
  }
  const line = Number(/^ +<stdin>:(\d+):\d+:$/m.exec(report)?.[1]) || undefined;
  throw Object.assign(new SyntaxError(/\[ERROR\] (.*)/.exec(report)?.[1] ?? report), { loc: { line } });
}
