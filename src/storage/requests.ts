import { withDeadline } from "../async/deadline.js";
import type { Limits } from "../bundle/limits.js";
import { MortiseError } from "../errors/errors.js";
import type { StorageRequest } from "./access.js";
import type { Entries } from "./data.js";
import type { Draft } from "./draft.js";

/** With a bundle's id, they fit in an index of PostgreSQL's. */
const LONGEST = { scope: 200, key: 512 };

export function isRead([kind]: StorageRequest): boolean {
  return kind === "get" || kind === "list" || kind === "scopes";
}

/** It may be from a sandbox, so nothing is taken to be what its type says. */
export function checkRequest(request: StorageRequest, limits: Limits): void {
  const [kind, scope, key, argument] = request;
  if (kind === "scopes") return;
  checkName(scope, "scope", true);
  checkName(key, "key", kind === "list");
  if (kind === "set") checkText(argument, key, limits);
  else if (!["get", "delete", "list"].includes(kind) && (kind !== "update" || typeof argument !== "function"))
    throw new MortiseError("INVALID_ARGUMENT", "Storage has no such operation.");
}

export async function read([kind, scope = "", key = ""]: StorageRequest, entries: Entries): Promise<unknown> {
  if (kind === "get") return entries.get(scope, key);
  return (kind === "list" ? await entries.keys(scope, key) : (await entries.scopes()).filter(Boolean)).sort();
}

/** One at a time. */
export async function write(request: StorageRequest, draft: Draft, limits: Limits): Promise<unknown> {
  const [, scope = "", key = "", argument] = request;
  const before = await draft.get(scope, key);
  if (argument === undefined) {
    draft.put([scope, key, null], before);
    return before !== undefined;
  }
  const what = `The function that updates "${key}", which cannot itself wait for a write,`;
  const text = typeof argument === "string" ? argument : await withDeadline(argument(before), limits.callTimeout, what);
  checkText(text, key, limits);
  draft.put([scope, key, text], before);
  return typeof argument === "string" ? undefined : text;
}

function checkName(name: unknown, what: keyof typeof LONGEST, mayBeEmpty: boolean): void {
  const fits = typeof name === "string" && name.length <= LONGEST[what] && (mayBeEmpty || name !== "");
  // PostgreSQL has no NUL, and would make one character of every lone surrogate.
  if (fits && !name.includes("\0") && !/\p{Surrogate}/u.test(name)) return;
  const reason = `A ${what} in storage is text of 1 to ${LONGEST[what]} whole characters, none of which is NUL.`;
  throw new MortiseError("INVALID_ARGUMENT", reason);
}

function checkText(text: unknown, key: unknown, { storedValueBytes }: Limits): void {
  if (typeof text !== "string") throw new MortiseError("INVALID_ARGUMENT", `The value for "${key}" is not JSON.`);
  if (text.length <= storedValueBytes && Buffer.byteLength(text) <= storedValueBytes) return;
  const reason = `The value for "${key}" has more than ${storedValueBytes} bytes as JSON. Split it, or raise limits.storedValueBytes.`;
  throw new MortiseError("LIMIT_EXCEEDED", reason);
}
