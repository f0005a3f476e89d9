import { plain } from "../output.js";

const WIDTH = 24;
/** Where it cannot redraw, it prints a line for each this many percent. */
const STEP = 10;

/** A job's progress, kept below what the job prints. */
export class ProgressBar {
  readonly #stream: NodeJS.WriteStream;
  #line = "";
  #step = -1;
  #midLine = false;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  show(percent: number, message = ""): void {
    const label = `${String(Math.floor(percent)).padStart(3)}% ${plain(message).replaceAll("\n", " ")}`.trimEnd();
    if (this.#stream.isTTY) {
      const filled = Math.round((WIDTH * percent) / 100);
      this.#line = `[${"#".repeat(filled).padEnd(WIDTH, "-")}] ${label}`.slice(0, (this.#stream.columns || 80) - 1);
      this.#draw(this.#line);
    } else if (Math.floor(percent / STEP) !== this.#step && !this.#midLine) {
      this.#step = Math.floor(percent / STEP);
      this.#stream.write(`${label}\n`);
    }
  }

  write(text: string): void {
    this.#draw("");
    this.#stream.write(text);
    this.#midLine = !text.endsWith("\n");
    this.#draw(this.#line);
  }

  clear(): void {
    this.#line = "";
    if (this.#midLine) this.write("\n");
    else this.#draw("");
  }

  #draw(line: string): void {
    if (this.#stream.isTTY && !this.#midLine) this.#stream.write(`\r\x1b[K${line}`);
  }
}
