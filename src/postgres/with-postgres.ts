import type { HostOptions, SomeHostOptions } from "../index.js";
import { demandDrivers } from "../jobs/database/drivers.js";
import { nameOf, PostgresStore } from "./postgres-store.js";

/**
 * Makes a host one of several replicas that share settings, uploaded bundles and, with `withJobs`, jobs.
 * With no URL the options are returned as they are, so that an environment variable can choose.
 */
export function withPostgres<O extends Partial<HostOptions>>(options: SomeHostOptions<O>, url: string | undefined): O {
  if (!url) return options;
  nameOf(url);
  demandDrivers("Sharing state through PostgreSQL", ["kysely", "pg"]);
  return { ...options, store: (stateDirectory: string) => new PostgresStore(url, stateDirectory) };
}
