const DECODED: Record<string, string> = { "\\\\": "\\", "\\n": "\n", "\\r": "\r", "\\t": "\t" };
const ENCODED = Object.fromEntries(Object.entries(DECODED).map(([escaped, plain]) => [plain, escaped]));

/** An unknown escape is kept as typed. */
export function decodeValue(text: string): string {
  return text.includes("\\") ? text.replace(/\\[\\nrt]/g, (found) => DECODED[found] as string) : text;
}

export function encodeValue(text: string): string {
  return text.replace(/[\\\n\r\t]/g, (found) => ENCODED[found] as string);
}

/** One line of a BFS file. */
export function encodeLine(cells: readonly (string | number)[]): string {
  return `${cells.map((cell) => encodeValue(String(cell))).join("\t")}\n`;
}
