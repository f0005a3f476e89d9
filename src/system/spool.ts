import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { type Bytes, bytesOfFile, HELD_IN_MEMORY } from "./bytes.js";
import { writeFailed } from "./durable-file.js";
import { ownerToken } from "./owner.js";

/**
 * Gathers pieces in memory while they are few, and else in a file of the folder that `makeFolder` gives, which may be
 * in `stateDirectory`. Call `close` on the result, if it has one.
 */
export async function spool(
  pieces: AsyncIterable<Uint8Array>,
  makeFolder: () => string,
  stateDirectory?: string,
): Promise<Bytes> {
  const held: Uint8Array[] = [];
  let length = 0;
  let file: SpoolFile | undefined;
  try {
    for await (const piece of pieces) {
      length += piece.length;
      // A copy, because a reader may fill one buffer again and again.
      held.push(file ? piece : Buffer.from(piece));
      if (length <= HELD_IN_MEMORY) continue;
      file ??= new SpoolFile(makeFolder, stateDirectory);
      file.append(held.splice(0));
      await setImmediate();
    }
    return file ? file.finish(length) : Buffer.concat(held);
  } catch (error) {
    file?.discard();
    throw error;
  }
}

class SpoolFile {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #stateDirectory: string | undefined;

  constructor(makeFolder: () => string, stateDirectory: string | undefined) {
    this.#stateDirectory = stateDirectory;
    try {
      this.#path = join(makeFolder(), ownerToken());
      this.#descriptor = openSync(this.#path, "wx+", 0o600);
    } catch (error) {
      throw writeFailed(error, (error as NodeJS.ErrnoException).path ?? "", stateDirectory);
    }
    // At once where the system allows, so that a crash leaves nothing behind.
    if (process.platform !== "win32") this.#delete();
  }

  append(pieces: readonly Uint8Array[]): void {
    try {
      for (const piece of pieces) writeFileSync(this.#descriptor, piece);
    } catch (error) {
      throw writeFailed(error, this.#path, this.#stateDirectory);
    }
  }

  finish(length: number): Bytes {
    return bytesOfFile(this.#descriptor, length, () => this.#delete());
  }

  discard(): void {
    closeSync(this.#descriptor);
    this.#delete();
  }

  #delete(): void {
    rmSync(this.#path, { force: true });
  }
}
