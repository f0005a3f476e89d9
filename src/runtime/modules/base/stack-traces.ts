import { dirname, isAbsolute, sep } from "node:path";

/** Lines and columns count from 0. */
export interface Position {
  /** Relative to the bundle, or absolute. */
  readonly path: string;
  readonly line: number;
  readonly column: number;
}

/** Where the author wrote what runs at a place in a script. */
type Trace = (line: number, column: number) => Position;

type Formatter = (error: Error, frames: NodeJS.CallSite[]) => unknown;

const FRAME = /^(\s+at (?:async )?)(.+):(\d+):(\d+)(?=\)?$)/gm;

/** Unpacked folders that stand side by side and have names of one length. A host's all do. */
interface Siblings {
  readonly parent: string;
  readonly length: number;
  readonly folders: Map<string, ShownFolder[]>;
}

// Both are looked up by what a stack says, so that an error costs the same however many bundles have run.
const siblings = new Map<string, Siblings>();
const scripts = new Map<string, ShownFolder[]>();
let installed: { readonly formatter: Formatter; readonly previous: Formatter | undefined } | undefined;

/**
 * Code is compiled under its path on disk, because packages find their files from the call stack. This has the text of
 * stack traces name the bundle's file instead, and the author's own files and lines in it, until it is closed.
 */
export class ShownFolder {
  readonly file: string;
  /** By the name that V8 has for a script. */
  readonly traces = new Map<string, Trace>();
  readonly #directory: string;
  readonly #key: string;

  constructor(directory: string, file: string) {
    const [parent, { length }] = [dirname(directory), directory];
    this.file = file;
    this.#directory = directory;
    this.#key = `${length} ${parent}`;
    const group = siblings.get(this.#key) ?? { parent, length, folders: new Map() };
    siblings.set(this.#key, group);
    this.#enter(group.folders, directory);
    if (Error.prepareStackTrace !== installed?.formatter || !installed) install();
  }

  follow(script: string, trace: Trace): void {
    if (!this.traces.has(script)) this.#enter(scripts, script);
    this.traces.set(script, trace);
  }

  close(): void {
    for (const script of this.traces.keys()) this.#leave(scripts, script);
    this.traces.clear();
    const folders = siblings.get(this.#key)?.folders;
    if (folders) this.#leave(folders, this.#directory);
    if (folders?.size === 0) siblings.delete(this.#key);
    if (siblings.size > 0 || !installed || Error.prepareStackTrace !== installed.formatter) return;
    Error.prepareStackTrace = installed.previous as Formatter;
    installed = undefined;
  }

  /** Several hosts, or two instances of one version, may have the same folder. */
  #enter(index: Map<string, ShownFolder[]>, key: string): void {
    index.set(key, [...(index.get(key) ?? []), this]);
  }

  #leave(index: Map<string, ShownFolder[]>, key: string): void {
    const others = index.get(key)?.filter((other) => other !== this) ?? [];
    if (others.length > 0) index.set(key, others);
    else index.delete(key);
  }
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
  for (const group of siblings.values()) shown = withFiles(shown, group);
  return shown;
}

function withFiles(text: string, { parent, length, folders }: Siblings): string {
  let [shown, done] = ["", 0];
  for (let at = text.indexOf(parent); at >= 0; at = text.indexOf(parent, Math.max(done, at + 1))) {
    const folder = folders.get(text.slice(at, at + length))?.[0];
    if (folder) [shown, done] = [shown + text.slice(done, at) + folder.file, at + length];
  }
  return shown + text.slice(done);
}

function originalFrame(frame: string, lead: string, rest: string, line: string, column: string): string {
  // The script's name is all the rest, or follows a function's. Either may have brackets in it.
  for (const start of [0, ...Array.from(rest.matchAll(/ \(/g), ({ index }) => index + 2)])
    for (const { file, traces } of scripts.get(rest.slice(start)) ?? []) {
      try {
        const found = traces.get(rest.slice(start))?.(Number(line) - 1, Number(column) - 1);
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
