import { MortiseError, messageOf } from "../../errors/errors.js";

/** By the code of SQLite, the system or PostgreSQL. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^SQLITE_BUSY/, "Another process keeps its lock."],
  [/^(SQLITE_FULL|ENOSPC|EDQUOT|53100)/, "Free some space on its disk."],
  [/^SQLITE_IOERR/, "Its disk may be full, read-only or failing."],
  [
    /^(SQLITE_(READONLY|CANTOPEN|PERM)|EROFS|EACCES)/,
    "Make it and its folder writable, or set stateDirectory to a folder that is.",
  ],
  [/^42501$/, "Give the role the grants that Mortise's docs/deployment.md lists."],
  [/^22P05$/, "Create the database with the encoding UTF8."],
  [/^55P03$/, "Something else, such as pg_dump, has a lock on its tables. It is tried again."],
  [/^25006$/, "The URL must lead to the primary server."],
];

/** What a driver threw, with what to do about it. */
export function databaseFailure(cause: unknown, name: string): MortiseError {
  const code = String((cause as { code?: unknown } | undefined)?.code);
  const place = { file: name, cause };
  if (/^SQLITE_(NOTADB|CORRUPT)/.test(code)) {
    const fix = "stop the host, and restore it or move it away to start afresh";
    return new MortiseError("STATE_DAMAGED", `The database is damaged. It is left as it is: ${fix}.`, place);
  }
  const advice = ADVICE.find(([pattern]) => pattern.test(code))?.[1] ?? "";
  const reason = `The database cannot be used: ${messageOf(cause).replace(/\.$/, "") || code}. ${advice}`;
  return new MortiseError("DATABASE_UNAVAILABLE", reason.trim(), place);
}
