/** What a spreadsheet would take for a formula, or a reader would trim. An apostrophe in front makes it plain text. */
const NEEDS_GUARD = /^'*[=+\-@\s]|\s$/;

export const CHANNEL_SUFFIX = /^(.*) Ch (\d+)$/s;

export function encodeName(name: string): string {
  const guarded = NEEDS_GUARD.test(name) ? `'${name}` : name;
  // A spreadsheet may also split at a comma or a semicolon, and so find a formula after it.
  return /["\t\r\n,;]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

export function decodeName(cell: string): string {
  return cell.startsWith("'") && NEEDS_GUARD.test(cell.slice(1)) ? cell.slice(1) : cell.trim();
}
