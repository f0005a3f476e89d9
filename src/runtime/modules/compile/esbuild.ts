import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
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

/** For a stranger's code. An enum of thirty lines that each double a string would take all of a machine's memory. */
const BOUNDS = { timeout: 10_000, maxBuffer: 64 * 2 ** 20, killSignal: "SIGKILL" } as const;
const MOST_KILOBYTES = 2 ** 20;
const SHELL = "/bin/sh";

let isConfined = false;

/** Bounds the time and output of each later run on this thread and, on Linux, its memory. */
export function confineEsbuild(): void {
  isConfined = true;
}

function commandOf(program: string, flags: string[]): [string, string[]] {
  if (!isConfined || process.platform !== "linux" || !existsSync(SHELL)) return [program, flags];
  return [SHELL, ["-c", `ulimit -d ${MOST_KILOBYTES} 2>/dev/null; exec "$0" "$@"`, program, ...flags]];
}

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
      ...commandOf(findProgram(), [...flags, "--log-level=error", "--log-limit=1", "--color=false"]),
      { input, encoding: "utf8", maxBuffer: Number.POSITIVE_INFINITY, windowsHide: true, ...(isConfined && BOUNDS) },
    );
    if (status === 0) return stdout;
    if (isConfined && (signal || /^fatal error: .*memory/m.test(stderr))) {
      const reason = "Compiling this file takes more time or memory than a sandbox may. Compile it to JavaScript.";
      throw new MortiseError("LIMIT_EXCEEDED", reason, place);
    }
    if (status !== 1 || !stderr) throw error ?? new Error(`It ended with ${signal ?? status}`);
    report = stderr;
  } catch (cause) {
    if (cause instanceof MortiseError) throw cause;
    const reason = `The compiler for TypeScript and JSX could not be run (${messageOf(cause).split("\n")[0]}). Install Mortise with its optional dependency @esbuild/${PLATFORM}, or compile the bundle to JavaScript.`;
    throw new MortiseError("LOAD_FAILED", reason, { ...place, cause });
  }
  const line = Number(/^ +<stdin>:(\d+):\d+:$/m.exec(report)?.[1]) || undefined;
  throw Object.assign(new SyntaxError(/\[ERROR\] (.*)/.exec(report)?.[1] ?? report), { loc: { line } });
}
