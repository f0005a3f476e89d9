import { sep } from "node:path";
import type { Problem } from "../errors/errors.js";

/** Paths lose the working directory, and control characters in a manifest cannot drive the terminal. */
export function plain(text: string): string {
  const here = process.cwd() + sep;
  const short =
    here.length > 2
      ? text.split(here).reduce((done, rest) => done + (/(^|[\s("])$/.test(done) ? "" : here) + rest)
      : text;
  return short.replace(/[^\P{Cc}\n]/gu, " ");
}

export function print(...lines: readonly string[]): void {
  for (const line of lines) process.stdout.write(`${plain(line)}\n`);
}

export function printJson(data: unknown): void {
  process.stdout.write(`${JSON.stringify(data, null, 2)}\n`);
}

export function describeProblem({ severity, code, message }: Problem): string {
  return plain(`${severity} ${code}: ${message}`);
}

/** Lines with their columns aligned. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => plain(cell).replaceAll("\n", " ")));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

export type Rows = readonly (readonly [label: string, value: string | undefined])[];

/** Rows with no value are left out. */
export function section(title: string, rows: Rows): string {
  const filled = rows.flatMap(([label, value]) => (value ? [[label, value]] : []));
  return [title, ...table(filled).map((line) => `  ${line}`)].join("\n");
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
