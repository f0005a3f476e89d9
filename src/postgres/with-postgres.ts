import { checkIsOptions } from "../errors/check-arguments.js";
import { checkHostOptions } from "../errors/check-options.js";
import type { HostOptions, SomeHostOptions } from "../index.js";
import { demandDrivers } from "../jobs/database/drivers.js";
import { checkPostgresOptions, type PostgresOptions } from "./options.js";
import { PostgresStore } from "./postgres-store.js";

/** By the `store` that was made with them. */
const given = new WeakMap<object, PostgresOptions>();

/**
 * Makes a host one of several replicas that share settings, uploaded bundles and, with `withJobs`, jobs.
 * With no URL the options are returned as they are, so that an environment variable can choose.
 */
export function withPostgres<O extends Partial<HostOptions>>(
  options: SomeHostOptions<O>,
  url: string | undefined,
  postgresOptions: PostgresOptions = {},
): O {
  checkHostOptions(options, "withPostgres");
  checkIsOptions(url ? postgresOptions : (postgresOptions ?? {}), "withPostgres");
  if (!url) return options;
  checkPostgresOptions(url, postgresOptions);
  demandDrivers("Sharing state through PostgreSQL", ["kysely", "pg"]);
  const store = (stateDirectory: string): PostgresStore => new PostgresStore(url, stateDirectory, postgresOptions);
  given.set(store, postgresOptions);
  return { ...options, store };
}

/** What `withPostgres` was given, if these options have been through it. */
export function postgresOptionsOf({ store }: Partial<HostOptions>): PostgresOptions | undefined {
  return store && given.get(store);
}
