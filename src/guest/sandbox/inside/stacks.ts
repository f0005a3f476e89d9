import type { Edit } from "../../../runtime/modules/compile/compiled-module.js";
import { ask } from "./natives.js";

interface Script {
  readonly path: string;
  readonly edits: readonly Edit[];
  /** Places that have been looked up. Undefined if what runs is where the author wrote it. */
  readonly known: Map<string, string> | undefined;
}

const scripts = new Map<string, Script>();
let bundleFile = "";

/** Gives the name to evaluate a module's code under. That has one line before the file's first. */
export function follow(file: string, path: string, edits: readonly Edit[], isMapped: boolean): string {
  const moving = edits.filter(([start, end, text]) => text.length !== end - start);
  bundleFile = file;
  scripts.set(`${file}/${path}`, { path, edits: moving, known: isMapped || moving.length > 0 ? new Map() : undefined });
  return `${file}/${path}`;
}

/** Has stacks read as V8's do, with the author's files and lines. */
export function formatStack(error: Error, frames: NodeJS.CallSite[]): string {
  let stack = headOf(error);
  for (const frame of frames) {
    const [name, place] = [frame.getFunctionName(), placeOf(frame)];
    stack += name ? `\n    at ${name} (${place})` : `\n    at ${place}`;
  }
  return stack;
}

function headOf(error: Error): string {
  try {
    return Error.prototype.toString.call(error);
  } catch {
    return "Error";
  }
}

function placeOf(frame: NodeJS.CallSite): string {
  const name = frame.getFileName();
  if (!name) return "<anonymous>";
  const [line, column, script] = [Number(frame.getLineNumber()), Number(frame.getColumnNumber()), scripts.get(name)];
  if (!script) return `${name}:${line}:${column}`;
  const key = `${Math.max(1, line - 1)}:${column}`;
  if (!script.known || line < 2) return `${name}:${key}`;
  if (!script.known.has(key)) {
    // Whatever fails meanwhile, such as the stack's depth, makes an error too.
    script.known.set(key, `${name}:${key}`);
    try {
      const found = ask("original", script.path, script.edits, line - 2, Math.max(0, column - 1));
      const file = found.path.startsWith("/") ? found.path : `${bundleFile}/${found.path}`;
      script.known.set(key, `${file}:${found.line + 1}:${found.column + 1}`);
    } catch {
      // The error at hand matters more.
    }
  }
  return script.known.get(key) as string;
}
