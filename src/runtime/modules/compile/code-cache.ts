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

const unsaved = new Set<CodeCache>();

/** The compiled modules of one bundle's content, in one file beside its unpacked folder. Losing it costs only time. */
export class CodeCache {
  readonly #directory: string;
  #entries: Map<string, Entry> | undefined;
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

  /** Writes what is new. It opens again by itself. */
  close(): void {
    clearTimeout(this.#timer);
    if (unsaved.delete(this) && this.#entries) writeBeside(this.#directory, "compiled", pack(this.#entries));
    if (unsaved.size === 0) process.off("exit", closeAll);
    this.#entries = undefined;
  }

  #open(): Map<string, Entry> {
    if (!this.#entries) {
      this.#entries = unpack(readBeside(this.#directory, "compiled"));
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

function pack(entries: ReadonlyMap<string, Entry>): Buffer[] {
  const [rows, parts]: [Row[], Buffer[]] = [[], []];
  for (const [
    path,
    { facts, text, shape, script, bytecode = script ? bytecodeOf(script) : Buffer.alloc(0) },
  ] of entries) {
    rows.push([path, facts, text.length, bytecode.length, shape]);
    parts.push(text, bytecode);
  }
  return [Buffer.from(`${JSON.stringify(rows)}\n`), ...parts];
}

function unpack(bytes: Buffer | undefined): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  if (!bytes) return entries;
  let at = bytes.indexOf("\n") + 1;
  const take = (length: number): Buffer => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  for (const [path, facts, textLength, bytecodeLength, shape] of JSON.parse(bytes.toString("utf8", 0, at)) as Row[])
    entries.set(path, { facts, text: take(textLength), bytecode: take(bytecodeLength), shape });
  return entries;
}
