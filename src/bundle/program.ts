/** A script, ELF, and Mach-O of 64 bits, of 32 and for several processors. */
const HEADER = /^(2321|7f454c46|c[ef]faedfe|cafebabe)/;

/**
 * Finds the files that are unpacked as executable whatever their archive says. The bit is not hashed, so the same
 * content may come with it or without: from Windows, or from a tool that drops it.
 */
export class ProgramFinder {
  readonly found: string[] = [];
  #current: string | undefined;

  /** Takes the pieces of one file after another. */
  readonly see = (path: string, piece: Buffer): void => {
    if (path === this.#current) return;
    this.#current = path;
    // Java's classes begin as the last kind of Mach-O does.
    if (HEADER.test(piece.toString("hex", 0, 4)) && !path.endsWith(".class")) this.found.push(path);
  };
}
