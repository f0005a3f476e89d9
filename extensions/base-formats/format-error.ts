export interface Position {
  readonly file?: string;
  readonly line?: number;
  /** Counted in cells, from 1. */
  readonly column?: number;
}

/** Data that cannot be used. The message has the place and the cause, and is meant for whoever owns the data. */
export class FormatError extends Error {
  override readonly name = "FormatError";
  readonly position: Position;

  constructor(reason: string, position: Position = {}) {
    const { file, line, column } = position;
    const place = [file, line && `line ${line}`, column && `column ${column}`].filter(Boolean).join(", ");
    super(place ? `${place}: ${reason}` : reason);
    this.position = position;
  }
}

/** A cell's text, cut short for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
