import { createContext, Script } from "node:vm";
import { LONGEST_TIMEOUT } from "../../async/deadline.js";
import { MortiseError } from "../../errors/errors.js";
import { isObserved } from "../modules/compile/observed.js";
import { blameCaller, type Suspect } from "./blame.js";

/** Who is loading. */
export interface Loading {
  readonly suspect: Suspect;
  /** It tried to exit. That fails the load, even if it catches this. */
  exit?: MortiseError;
  readonly end?: () => void;
}

/** Those under way on the call stack, the outermost first, and those that await. */
const [running, awaiting] = [[] as Loading[], new Set<Loading>()];
let patched: { readonly real: typeof process.exit; readonly ours: typeof process.exit } | undefined;
let runner: { readonly context: { task?: () => unknown }; readonly script: Script } | undefined;

/** Runs `task` with `process.exit` refused, and ends it if it takes more than `timeout`. That skips every `finally` in it, but `end` is called whatever happens. */
export function guardLoad<T>(suspect: Suspect, timeout: number, task: () => T, end?: () => void): T {
  const loading: Loading = { suspect, end };
  const depth = running.push(loading) - 1;
  patchExit();
  let result: T;
  try {
    // Only the outermost, because Node may abort if one is ended inside another. A breakpoint would look like a loop.
    result = depth > 0 || timeout > LONGEST_TIMEOUT || isObserved() ? task() : runWithin(timeout, task);
  } catch (error) {
    throw loading.exit ?? error;
  } finally {
    for (const ended of running.splice(depth).reverse()) ended.end?.();
    unpatchExit();
  }
  if (loading.exit) throw loading.exit;
  return result;
}

/** Refuses `process.exit` to the suspect's code until what this returns is called. That gives the refusal, if there was one. */
export function guardAwaiting(suspect: Suspect): () => MortiseError | undefined {
  const loading: Loading = { suspect };
  awaiting.add(loading);
  patchExit();
  return () => {
    awaiting.delete(loading);
    unpatchExit();
    return loading.exit;
  };
}

function runWithin<T>(timeout: number, task: () => T): T {
  runner ??= { context: createContext(), script: new Script("task()") };
  let outcome: { value: T } | { error: unknown } | undefined;
  runner.context.task = () => {
    try {
      outcome = { value: task() };
    } catch (error) {
      outcome = { error };
    }
  };
  try {
    runner.script.runInContext(runner.context, { timeout: Math.ceil(timeout) });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw cause;
  } finally {
    runner.context.task = undefined;
  }
  if (!outcome) {
    const reason = `Its code was still running after ${timeout} ms of being loaded, and was stopped. Does it loop?`;
    throw new MortiseError("TIMEOUT", reason);
  }
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

function patchExit(): void {
  if (patched) return;
  const real = process.exit;
  // Code may keep this, and call it when nothing is loading.
  const ours = (...given: Parameters<typeof process.exit>): never => {
    const caller = running.length > 0 || awaiting.size === 0 ? undefined : blameCaller();
    const loading = running.at(-1) ?? [...awaiting].find(({ suspect }) => suspect === caller);
    if (!loading) return real.apply(process, given);
    const reason = `It called process.exit(${given[0] ?? ""}) while it was loaded. Throw an error instead.`;
    loading.exit ??= new MortiseError("LOAD_FAILED", reason);
    for (const outer of running) if (outer.suspect === loading.suspect) outer.exit ??= loading.exit;
    throw loading.exit;
  };
  patched = { real, ours };
  process.exit = ours;
}

function unpatchExit(): void {
  if (!patched || running.length + awaiting.size > 0) return;
  if (process.exit === patched.ours) process.exit = patched.real;
  patched = undefined;
}
