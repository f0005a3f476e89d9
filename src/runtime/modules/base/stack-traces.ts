import { isAbsolute, sep } from "node:path";

/** Lines and columns count from 0. */
export interface Position {
  /** Relative to the bundle, or absolute. */
  readonly path: string;
  readonly line: number;
  readonly column: number;
}

/** By the name that V8 has for a script: where the author wrote what runs at a place in it. */
export type Scripts = ReadonlyMap<string, (line: number, column: number) => Position>;

const FRAME = /^(\s+at (?:async )?)(.+):(\d+):(\d+)(?=\)?$)/gm;

type Formatter = (error: Error, frames: NodeJS.CallSite[]) => unknown;

/** The unpacked folder of each version that has run code, and what to show in its place. */
const folders = new Set<{ readonly directory: string; readonly file: string; readonly scripts: Scripts }>();
let installed: { readonly formatter: Formatter; readonly previous: Formatter | undefined } | undefined;

/**
 * Code is compiled under its path on disk, because packages find their files from the call stack. This has the text of
 * stack traces name the bundle's file instead, and the author's own files and lines in it,
 * until what it returns is called.
 */
export function showInStacks(directory: string, file: string, scripts: Scripts): () => void {
  const folder = { directory, file, scripts };
  folders.add(folder);
  if (Error.prepareStackTrace !== installed?.formatter || !installed) install();
  return () => {
    folders.delete(folder);
    if (folders.size > 0 || !installed || Error.prepareStackTrace !== installed.formatter) return;
    Error.prepareStackTrace = installed.previous as Formatter;
    installed = undefined;
  };
}

const scriptsOf = new WeakMap<object, readonly string[]>();

/** For each frame of an error's stack, the innermost first, a text that has its script's path on disk. */
export function framesOf(error: object): readonly string[] {
  // Reading it is what has it formatted.
  const { stack } = error as Error;
  return (
    scriptsOf.get(error) ??
    String(stack)
      .split("\n")
      .filter((line) => /^\s+at /.test(line))
  );
}

/** Doing it twice changes nothing. */
export function asAuthorKnowsIt(stack: string): string {
  let shown = stack.replace(FRAME, originalFrame);
  for (const { directory, file } of folders) shown = shown.replaceAll(directory, () => file);
  return shown;
}

function originalFrame(frame: string, lead: string, rest: string, line: string, column: string): string {
  // The script's name is all the rest, or follows a function's. Either may have brackets in it.
  for (const start of [0, ...Array.from(rest.matchAll(/ \(/g), ({ index }) => index + 2)])
    for (const { file, scripts } of folders) {
      try {
        const found = scripts.get(rest.slice(start))?.(Number(line) - 1, Number(column) - 1);
        if (!found) continue;
        const name = isAbsolute(found.path) ? found.path : file + sep + found.path.replaceAll("/", sep);
        return `${lead}${rest.slice(0, start)}${name}:${found.line + 1}:${found.column + 1}`;
      } catch {
        // The stack may have overflowed, or the files be gone. The error at hand matters more.
      }
    }
  return frame;
}

function install(): void {
  const previous: Formatter | undefined = Error.prepareStackTrace;
  const formatter: Formatter = (error, frames) => {
    if (Object(error) === error)
      scriptsOf.set(
        error,
        frames.map((frame) => frame.getFileName() ?? ""),
      );
    const stack = previous
      ? previous(error, frames)
      : [Error.prototype.toString.call(error), ...frames].join("\n    at ");
    return typeof stack === "string" ? asAuthorKnowsIt(stack) : stack;
  };
  installed = { formatter, previous };
  Error.prepareStackTrace = formatter;
}
