const HEAD = 64 * 1024;
const TAIL = 192 * 1024;

/** What a job printed. Of a long log, the start and the end are kept. */
export class JobLog {
  #head = "";
  #tail = "";
  #omitted = 0;

  append(text: string): void {
    const room = HEAD - this.#head.length;
    this.#head += text.slice(0, room);
    this.#tail += text.slice(room);
    this.#omitted += Math.max(0, this.#tail.length - TAIL);
    this.#tail = this.#tail.slice(-TAIL);
  }

  toString(): string {
    return this.#head + (this.#omitted > 0 ? `\n[${this.#omitted} characters left out]\n` : "") + this.#tail;
  }
}
