import { checkIsOptions } from "../errors/check-arguments.js";
import { type Problem, refuse } from "../errors/errors.js";
import { consoleLogger } from "../errors/logger.js";
import type { HostOptions } from "../index.js";
import { demandDrivers } from "../jobs/database/drivers.js";
import { policyOf, type RunnerOptions } from "../jobs/options.js";
import { Runner } from "../jobs/queue/runner.js";
import { configure, currentLevels } from "../manager/internals.js";
import { SETTINGS, type Settings } from "../store/settings.js";
import { StoredDocument } from "../store/stored-document.js";
import { checkPostgresOptions, type PostgresOptions } from "./options.js";
import { PostgresStore } from "./postgres-store.js";

export interface AgentOptions
  extends RunnerOptions,
    PostgresOptions,
    Pick<
      HostOptions,
      "stateDirectory" | "trustedKeys" | "limits" | "root" | "variables" | "isolation" | "secretKey" | "logger"
    > {
  /** The PostgreSQL URL that the hosts use. */
  readonly database: string;
}

export interface Agent {
  readonly name: string;
  /** Takes no more jobs, and resolves when those it has are over and it has let go of the database. */
  drain(): Promise<void>;
  /** The same, but it interrupts them. It can be called during a drain. */
  close(): Promise<void>;
}

/** Runs the jobs of hosts on other machines. It needs no folder of bundles. Rejects if the database is away now. */
export async function startAgent(options: AgentOptions): Promise<Agent> {
  checkIsOptions(options, "startAgent");
  const { database, stateDirectory, trustedKeys, limits, root, variables, logger = consoleLogger, ...rest } = options;
  const { directUrl, pg, isolation, secretKey, ...runnerOptions } = rest;
  const policy = policyOf(runnerOptions);
  checkPostgresOptions(database, { directUrl, pg });
  demandDrivers("A job agent", ["bullmq", "kysely", "pg"]);
  const openStore = (directory: string): PostgresStore => new PostgresStore(database, directory, { directUrl, pg });
  // Passive, so that it goes by the levels that hosts record.
  const configuration = configure(
    { stateDirectory, store: openStore, trustedKeys, limits, root, variables, isolation, secretKey, passive: true },
    {},
  );
  const store = configuration.store as PostgresStore;
  const document = new StoredDocument(store, SETTINGS);
  const backend = await store.openJobBackend(policy);
  await backend.database.run(async () => {}).catch((error: unknown) => store.close().then(() => Promise.reject(error)));
  const levels = () => currentLevels(configuration);
  const settings = async (): Promise<Settings | undefined> => {
    // While the levels cannot be read, jobs wait rather than fail.
    await Promise.all([document.refresh(), levels()]);
    refuse([document.problem]);
    return configuration.safeMode ? undefined : document.value;
  };
  const onProblem = (problem: Problem | undefined): void =>
    problem ? logger.warn({ code: problem.code }, problem.message) : logger.info({}, "Jobs are available again.");
  const runner = new Runner({ backend, policy, configuration, logger, settings, levels, onProblem });
  await runner.start();
  let closing: Promise<void> | undefined;
  const letGo = (): Promise<void> => {
    closing ??= backend.close().then(() => store.close());
    return closing;
  };
  return { name: policy.name, drain: () => runner.drain().then(letGo), close: () => runner.stop().then(letGo) };
}
