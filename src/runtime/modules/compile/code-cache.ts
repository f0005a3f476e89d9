import { isAscii } from "node:buffer";
import type { Script } from "node:vm";
import type { CompiledModule } from "./compiled-module.js";
import { bytecodeOf } from "./script.js";
import { readBeside, writeBeside } from "./side-file.js";

/** How long after a load the cache is written, and leaves memory. */
const KEPT_OPEN = 1000;

interface Entry {
  readonly facts: Omit<CompiledModule, "text">;
  readonly text: Buffer;
  /** Which of the ways to generate the module's code `bytecode` is of. */
  shape?: string;
  bytecode?: Buffer;
  /** Its bytecode is taken last, so as to include the functions that have run. */
  script?: Script;
}

type Row = [path: string, facts: Entry["facts"], textLength: number, bytecodeLength: number, shape?: string];

type Head = [rows: Row[], setting: string, resolved: [key: string, path: string][]];

const unsaved = new Set<CodeCache>();

/** The compiled modules of one bundle's content, in one file beside its unpacked folder. Losing it costs only time. */
export class CodeCache {
  readonly #directory: string;
  #entries: Map<string, Entry> | undefined;
  /** It stays in memory, because `require` may be called at any time. */
  #resolved: Map<string, string> | undefined;
  #setting = "";
  #timer: NodeJS.Timeout | undefined;

  constructor(directory: string) {
    this.#directory = directory;
  }

  get(path: string): CompiledModule | undefined {
    const entry = this.#open().get(path);
    return entry && { ...entry.facts, text: entry.text.toString(isAscii(entry.text) ? "latin1" : "utf8") };
  }

  set(path: string, { text, ...facts }: CompiledModule): void {
    const entries = this.#open();
    entries.set(path, { ...entries.get(path), facts, text: Buffer.from(text) });
    this.#changed();
  }

  bytecode(path: string, shape: string): Buffer | undefined {
    const entry = this.#open().get(path);
    return entry?.shape === shape ? entry.bytecode : undefined;
  }

  keepBytecode(path: string, shape: string, script: Script): void {
    const entry = this.#open().get(path);
    if (!entry) return;
    Object.assign(entry, { shape, script, bytecode: undefined });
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

function closeAll(): void {
  for (const cache of unsaved) cache.close();
}

function pack(entries: ReadonlyMap<string, Entry>, setting: string, resolved: Head[2]): Buffer[] {
  const [rows, parts]: [Row[], Buffer[]] = [[], []];
  for (const [
    path,
    { facts, text, shape, script, bytecode = script ? bytecodeOf(script) : Buffer.alloc(0) },
  ] of entries) {
    rows.push([path, facts, text.length, bytecode.length, shape]);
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
  for (const [path, facts, textLength, bytecodeLength, shape] of rows)
    entries.set(path, { facts, text: take(textLength), bytecode: take(bytecodeLength), shape });
  return [entries, setting, resolved];
}
