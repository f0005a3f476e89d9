import type { Position } from "../base/stack-traces.js";
import type { Edit } from "./compiled-module.js";
import { type SourceMap, tracing } from "./source-map.js";

export const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/;

/** A stretch of a line that was replaced by one of another length. */
type Shift = readonly [column: number, removed: number, added: number];

export function movesColumns([start, end, replacement]: Edit): boolean {
  return replacement.length !== end - start;
}

/** Relates places in the code that runs, in the module's JavaScript, and in the author's files. All count from 0. */
export class Positions {
  readonly map: SourceMap | undefined;
  readonly #path: string;
  readonly #shifts = new Map<number, Shift[]>();

  constructor(path: string, text: string, edits: readonly Edit[], map: SourceMap | undefined) {
    this.#path = path;
    this.map = map;
    let [at, line, column] = [0, 0, 0];
    for (const [start, end, replacement] of edits.filter(movesColumns)) {
      const passed = text.slice(at, start).split(LINE_BREAK);
      [at, line] = [start, line + passed.length - 1];
      column = (passed.length > 1 ? 0 : column) + (passed.at(-1) as string).length;
      if (!this.#shifts.has(line)) this.#shifts.set(line, []);
      this.#shifts.get(line)?.push([column, firstLineLength(text.slice(start, end)), firstLineLength(replacement)]);
    }
  }

  /** Where the author wrote what runs at this place. */
  original(line: number, running: number): Position {
    let column = running;
    for (const [start, removed, added] of this.#shifts.get(line) ?? []) {
      if (column < start) break;
      column = column < start + added ? start : column - added + removed;
      if (column === start) break;
    }
    const segment = this.map && tracing().traceSegment(this.map.trace, line, column);
    if (!segment || segment.length === 1) return { path: this.#path, line, column };
    return { path: this.map?.sources[segment[1]] ?? this.#path, line: segment[2], column: segment[3] };
  }

  /** Where a column of the module's JavaScript is in the code that runs. */
  running(line: number, column: number): number {
    let moved = 0;
    for (const [start, removed, added] of this.#shifts.get(line) ?? []) {
      if (column <= start) break;
      if (column < start + removed) return start + moved + Math.min(column - start, added);
      moved += added - removed;
    }
    return column + moved;
  }
}

function firstLineLength(text: string): number {
  return (text.split(LINE_BREAK, 1)[0] as string).length;
}
