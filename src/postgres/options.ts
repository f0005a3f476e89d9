import { z } from "zod";
import { checkOptions } from "../errors/check-options.js";
import { MortiseError } from "../errors/errors.js";

export interface PostgresOptions {
  /** The same database with no pooler in between, for the one connection that listens for notifications. */
  readonly directUrl?: string | undefined;
  /** Options of the `pg` package's `Pool`, such as `ssl`, `password` or `max`. They come before what the URLs say. */
  readonly pg?: object | undefined;
}

export function checkPostgresOptions(url: string, options: PostgresOptions): void {
  nameOf(url);
  checkOptions(options, {
    directUrl: z.string(),
    pg: z.looseObject({
      connectionString: z.undefined("expected the URL as an argument of its own").optional(),
      query_timeout: z
        .int()
        .positive()
        .max(2 ** 31 - 1)
        .optional(),
    }),
  });
  if (options.directUrl) nameOf(options.directUrl);
}

/** The URL with no password or options. */
export function nameOf(url: string): string {
  const [, rest] = /^postgres(?:ql)?:\/\/(?:.*@)?([^?]*)/s.exec(url) ?? [];
  if (rest !== undefined) return `postgres://${rest}`;
  throw new MortiseError("INVALID_ARGUMENT", "The database's URL must be like postgres://user:password@host/database.");
}
