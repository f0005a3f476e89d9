import { isAscii } from "node:buffer";
import type { Script } from "node:vm";
import type { CompiledModule, Edit } from "./compiled-module.js";
import { applyEdits } from "./generate.js";
import { bytecodeOf } from "./script.js";
import { readBeside, writeBeside } from "./side-file.js";

/** How long after a load the cache is written, and leaves memory. */
const KEPT_OPEN = 1000;

interface Entry {
  readonly facts: Omit<CompiledModule, "text" | "made">;
  /** The module's text or, with `undo`, the code that was generated from it. */
  readonly text: Buffer;
  readonly undo?: readonly Edit[] | null;
  /** Which of the ways to generate the module's code `bytecode` is of. */
  shape?: string;
  bytecode?: Buffer;
  /** Its bytecode is taken last, so as to include the functions that have run. */
  script?: Script;
}

type Row = [
  path: string,
  facts: Entry["facts"],
  textLength: number,
  bytecodeLength: number,
  shape?: string,
  undo?: Entry["undo"],
];

type Head = [rows: Row[], setting: string, resolved: [key: string, path: string][]];

const unsaved = new Set<CodeCache>();

/** The compiled modules of one bundle's content, in one file beside its unpacked folder. Losing it costs only time. */
export class CodeCache {
  readonly #directory: string;
  #entries: Map<string, Entry> | undefined;
  /** It stays in memory, because `require` may be called at any time. */
  #resolved: Map<string, string> | undefined;
  /** A CommonJS module is asked for when it is imported, and again when it is run. */
  #latest: readonly [Entry, CompiledModule] | undefined;
  #setting = "";
  #timer: NodeJS.Timeout | undefined;

  constructor(directory: string) {
    this.#directory = directory;
  }

  get(path: string): CompiledModule | undefined {
    const entry = this.#open().get(path);
    if (!entry) return undefined;
    if (this.#latest?.[0] !== entry) this.#latest = [entry, moduleOf(entry)];
    return this.#latest[1];
  }

  /** What is known of a module, without the cost of decoding its text. */
  facts(path: string): Entry["facts"] | undefined {
    return this.#open().get(path)?.facts;
  }

  /** The text of a path is always the same. */
  set(path: string, { text, made: _made, ...facts }: CompiledModule): void {
    const entries = this.#open();
    entries.set(path, { ...(entries.get(path) ?? { text: Buffer.from(text) }), facts });
    this.#changed();
  }

  bytecode(path: string, shape: string): Buffer | undefined {
    const entry = this.#open().get(path);
    return entry?.shape === shape ? entry.bytecode : undefined;
  }

  /** With `whole`, the script's code is kept in place of the module's text. */
  keepBytecode(path: string, shape: string, script: Script, whole?: { code: string; undo: readonly Edit[] }): void {
    const entry = this.#open().get(path);
    if (!entry) return;
    Object.assign(
      entry,
      { shape, script, bytecode: undefined },
      whole && { text: Buffer.from(whole.code), undo: whole.undo },
    );
    this.#changed();
  }

  /** The path that was kept for `key`. What was kept under another `setting` is forgotten. */
  resolved(setting: string, key: string): string | undefined {
    if (!this.#resolved) this.#open();
    if (setting !== this.#setting) this.#resolved?.clear();
    this.#setting = setting;
    return this.#resolved?.get(key);
  }

  keepResolved(key: string, path: string): void {
    this.#resolved?.set(key, path);
    if (this.#entries) this.#changed();
  }

  /** Writes what is new. It opens again by itself. */
  close(): void {
    clearTimeout(this.#timer);
    if (unsaved.delete(this) && this.#entries)
      writeBeside(this.#directory, "compiled", pack(this.#entries, this.#setting, [...(this.#resolved ?? [])]));
    if (unsaved.size === 0) process.off("exit", closeAll);
    this.#entries = undefined;
    this.#latest = undefined;
  }

  #open(): Map<string, Entry> {
    if (!this.#entries) {
      const [entries, setting, resolved] = unpack(readBeside(this.#directory, "compiled"));
      this.#entries = entries;
      if (!this.#resolved) [this.#setting, this.#resolved] = [setting, new Map(resolved)];
      this.#timer = setTimeout(() => this.close(), KEPT_OPEN).unref();
    }
    return this.#entries;
  }

  #changed(): void {
    if (unsaved.size === 0) process.on("exit", closeAll);
    unsaved.add(this);
  }
}

function moduleOf({ facts, text, undo, shape }: Entry): CompiledModule {
  const kept = text.toString(isAscii(text) ? "latin1" : "utf8");
  // V8 does not join the pieces unless the text is read.
  return undo ? { ...facts, text: applyEdits(kept, undo), made: { shape, code: kept } } : { ...facts, text: kept };
}

function closeAll(): void {
  for (const cache of unsaved) cache.close();
}

function pack(entries: ReadonlyMap<string, Entry>, setting: string, resolved: Head[2]): Buffer[] {
  const [rows, parts]: [Row[], Buffer[]] = [[], []];
  for (const [
    path,
    { facts, text, undo, shape, script, bytecode = script ? bytecodeOf(script) : Buffer.alloc(0) },
  ] of entries) {
    rows.push([path, facts, text.length, bytecode.length, shape, undo]);
    parts.push(text, bytecode);
  }
  return [Buffer.from(`${JSON.stringify([rows, setting, resolved])}\n`), ...parts];
}

function unpack(bytes: Buffer | undefined): [Map<string, Entry>, Head[1], Head[2]] {
  const entries = new Map<string, Entry>();
  if (!bytes) return [entries, "", []];
  let at = bytes.indexOf("\n") + 1;
  const take = (length: number): Buffer => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  const [rows, setting, resolved]: Head = JSON.parse(bytes.toString("utf8", 0, at));
  for (const [path, facts, textLength, bytecodeLength, shape, undo] of rows)
    entries.set(path, { facts, text: take(textLength), bytecode: take(bytecodeLength), shape, undo });
  return [entries, setting, resolved];
}
