import { type Command, InvalidArgumentError, Option } from "commander";
import { ISOLATION_LEVELS } from "../bundle/isolation.js";
import type { ProcessLimits } from "../jobs/process/job-process.js";

export interface LimitFlags {
  readonly memory?: number;
  readonly timeLimit?: number;
  readonly grace?: number;
}

export function addLimitOptions(command: Command): Command {
  return command
    .option("--memory <MB>", "a job's memory limit (default: 2048)", wholeNumber(128))
    .option("--time-limit <seconds>", "abort a job that runs longer", wholeNumber(1))
    .option("--grace <seconds>", "from abort to kill (default: 5)", wholeNumber(0));
}

export function isolationOption(): Option {
  return new Option("--isolation <level>", "isolate at least so much (default: as the host does)").choices(
    ISOLATION_LEVELS,
  );
}

export function limitsFrom({ memory, timeLimit, grace }: LimitFlags): Partial<ProcessLimits> {
  return {
    ...(memory !== undefined && { memoryLimit: memory * 2 ** 20 }),
    ...(timeLimit !== undefined && { timeLimit: timeLimit * 1000 }),
    ...(grace !== undefined && { abortGrace: grace * 1000 }),
  };
}

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function scopeOption(): Option {
  return new Option("--scope <name>", 'for that tenant only, or with "*" as every tenant\'s default');
}
