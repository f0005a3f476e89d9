import { type Command, InvalidArgumentError } from "commander";
import { consoleLogger, type Logger } from "../../errors/logger.js";
import { filesIn } from "../../jobs/files.js";
import { startAgent } from "../../postgres/agent.js";
import { postgresOptionsOf } from "../../postgres/with-postgres.js";
import { addLimitOptions, collect, type LimitFlags, limitsFrom, wholeNumber } from "../flags.js";
import { findSetup, jobsOptionsFor, type SetupFlags, subcommand } from "../host-setup.js";
import { print } from "../output.js";

interface Flags extends SetupFlags, LimitFlags {
  readonly slots?: number;
  readonly longSlots?: number;
  readonly plugin?: string[];
  readonly owner?: string[];
  readonly boost?: Record<string, number>;
  readonly files?: string;
  readonly name?: string;
  readonly agentTimeout?: number;
}

export function addAgent(program: Command): void {
  addLimitOptions(subcommand(program, "agent", "run the jobs of hosts that share a PostgreSQL database"))
    .option("--slots <n>", "jobs at a time (default: the usable processors, at least 2)", wholeNumber(1))
    .option("--long-slots <n>", "how many of those may be long (default: all but one)", wholeNumber(0))
    .option("--plugin <id>", "take only this plug-in's jobs; can be repeated", collect)
    .option("--owner <name>", "take only this owner's jobs; can be repeated", collect)
    .option("--boost <id=steps>", "raise a plug-in's priority here; can be repeated", parseBoost)
    .option("--files <folder>", "where file and path parameters are found")
    .option("--name <name>", "what job records call this agent")
    .option("--agent-timeout <seconds>", "silence after which an agent counts as dead (default: 30)", wholeNumber(1))
    .action(async (flags: Flags, command: Command) => {
      if (!flags.database) command.error("error: give the database with --database <url> or MORTISE_DATABASE_URL");
      await work(flags, flags.database);
    });
}

async function work(flags: Flags, database: string): Promise<void> {
  const hostSetup = await findSetup(flags);
  const { stateDirectory, trustedKeys, limits, root, variables, isolation } = hostSetup.options;
  const { mayUse: _mayUse, items: _items, slots: _hostSlots, ...configured } = jobsOptionsFor(hostSetup);
  const { slots, longSlots, plugin: plugins, owner: owners, boost, name, files, agentTimeout } = flags;
  const given = {
    ...{ slots, longSlots, plugins, owners, boost, name },
    files: files === undefined ? undefined : filesIn(files),
    agentTimeout: agentTimeout && agentTimeout * 1000,
  };
  const say = (fields: object, message: string): void =>
    flags.json ? print(JSON.stringify({ ...fields, message })) : print(message);
  const logger: Logger = hostSetup.options.logger ?? { ...consoleLogger, info: say };
  const signalled = (): Promise<unknown> =>
    new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));

  const first = signalled();
  const agent = await startAgent({
    ...{ database, stateDirectory, trustedKeys, limits, root, variables, isolation, logger },
    secretKey: hostSetup.options.secretKey,
    ...postgresOptionsOf(hostSetup.options),
    ...configured,
    ...limitsFrom(flags),
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  });
  say({ agent: agent.name }, `${agent.name} is taking jobs.`);
  await first;
  void signalled().then(agent.close);
  say({ agent: agent.name }, "Finishing the jobs under way. Signal again to interrupt them.");
  await agent.drain();
}

function parseBoost(text: string, earlier: Record<string, number> = {}): Record<string, number> {
  const [, id, steps] = /^(.+)=(-?\d+)$/.exec(text) ?? [];
  if (id === undefined) throw new InvalidArgumentError("Give a plug-in and a number, such as Importer=3.");
  return { ...earlier, [id]: Number(steps) };
}
