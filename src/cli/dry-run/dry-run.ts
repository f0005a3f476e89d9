import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Command, Option } from "commander";
import type { Release } from "../../bundle/release.js";
import { MortiseError, problem, refuse } from "../../errors/errors.js";
import type { Host } from "../../index.js";
import { limitsOf } from "../../manager/internals.js";
import { isBundleEnabled } from "../../store/settings.js";
import { wholeNumber } from "../flags.js";
import type { HostSetup } from "../host-setup.js";
import { type Ending, supervise } from "../supervise.js";
import { type DryRun, receive, send } from "./protocol.js";

const CHILD = fileURLToPath(new URL("./child.js", import.meta.url));
const DEFAULT_TIMEOUT = 15_000;
/** For the child to report a timeout itself, with the file, and for its clean-up. */
const GRACE = 3000;
const POLL = 50;

export function addTimeoutOption(command: Command): Command {
  const description = `how long the bundle's code may take to load (default: ${DEFAULT_TIMEOUT / 1000})`;
  return command.addOption(new Option("--timeout <seconds>", description).argParser(wholeNumber(1)));
}

/** Tries a bundle in a process of its own, so that there is an answer whatever its code does. */
export async function dryRun(path: string, { flags, options }: HostSetup, hash?: string): Promise<DryRun> {
  const timeout = flags.timeout ? flags.timeout * 1000 : Math.min(DEFAULT_TIMEOUT, limitsOf(options).loadTimeout);
  const folder = await mkdtemp(join(tmpdir(), "mortise-"));
  try {
    send(folder, "request", { path, hash, flags, timeout });
    const ending = await runChild(folder, timeout, flags.json === true);
    refuse(receive(folder, "refusal") ?? []);
    const result = receive(folder, "result");
    if (result) return result;
    const begun = receive(folder, "begun");
    const reason = explain(ending, timeout, receive(folder, "exit"));
    if (!begun) throw new MortiseError("LOAD_FAILED", `The check ended before any of its code ran.`, { file: path });
    return { ...begun, problems: [problem("LOAD_FAILED", reason, { file: path })], hostDependent: [] };
  } finally {
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** An unmet requirement only blocks a bundle, and what the host may provide is the host's to judge. */
export async function tryOut(release: Release, host: Host, hostSetup: HostSetup): Promise<void> {
  const { id, manifest, file, hash } = release;
  // In a sandbox, which is all that would be safe, most bundles would fail for no fault of theirs.
  const isLevelUnknown = host.manager.internals.plan()?.input.levels.isUnknown(release);
  if (isLevelUnknown || !isBundleEnabled(host.manager.settings, id, manifest)) return;
  const { problems, hostDependent } = await dryRun(file, hostSetup, hash);
  refuse(
    problems.filter(
      (problem) =>
        problem.severity === "error" && problem.code !== "REQUIREMENT_UNMET" && !hostDependent.includes(problem),
    ),
  );
}

async function runChild(folder: string, timeout: number, json: boolean): Promise<Ending> {
  // With either, no code would be tried.
  const { MORTISE_SAFE_MODE: _safeMode, MORTISE_HOLD_BACK: _heldBack, ...env } = process.env;
  const execArgv = process.execArgv.filter((flag) => !flag.startsWith("--inspect"));
  const child = supervise(
    spawn(process.execPath, [...execArgv, CHILD, folder], {
      env,
      // The last is the watchdog's: it ends the child if this process is killed.
      stdio: ["ignore", json ? 2 : 1, 2, "ignore", "pipe"],
      detached: true,
      windowsHide: true,
    }),
  );
  const deadlines = new Map([
    ["begun", timeout + GRACE],
    ["result", GRACE],
    ["refusal", GRACE],
  ]);
  const poll = setInterval(() => {
    for (const [name, milliseconds] of deadlines)
      if (existsSync(join(folder, name)) && deadlines.delete(name)) child.killAfter(milliseconds);
  }, POLL);
  return child.ended.finally(() => clearInterval(poll));
}

function explain({ code, signal, timedOut }: Ending, timeout: number, place: string | undefined): string {
  if (timedOut)
    return `Its code was still running after ${timeout / 1000} s: it loops, or waits for what never comes. If it is only slow, raise --timeout.`;
  if (signal) return `Its code ended the process, by ${signal}. That would end a host too.`;
  return `Its code called process.exit(${code})${place ? ` ${place}` : ""}. That would end a host too. Throw an error instead.`;
}
