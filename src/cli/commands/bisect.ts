import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import type { Release } from "../../bundle/release.js";
import { MortiseError, messageOf } from "../../errors/errors.js";
import type { Host } from "../../index.js";
import { describedRelease } from "../../resolve/bundle-state.js";
import type { UpdatePlan } from "../../resolve/plan.js";
import { search, type Verdict } from "../bisect/search.js";
import { wholeNumber } from "../flags.js";
import { type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { count, plain, print, printJson } from "../output.js";
import { Interrupted, supervise } from "../supervise.js";

type Flags = SetupFlags & { readonly verbose?: boolean };

export function addBisect(program: Command): void {
  subcommand(program, "bisect <command...>", "find the bundle that makes a command fail")
    .usage("[options] -- <command...>")
    .option("--timeout <seconds>", "end a run that takes longer, and count it as failed", wholeNumber(1))
    .option("--verbose", "show what the command prints")
    .action(async (command: string[], flags: Flags) => {
      const releases = await withPassiveHost(flags, enabledReleases);
      if (releases.length === 0)
        throw new MortiseError("INVALID_ARGUMENT", "No bundle is enabled here. Give the host's --dir and --state.");
      const folder = await mkdtemp(join(tmpdir(), "mortise-"));
      const notes = join(folder, "closed-points");
      try {
        const verdict = await bisect(command, releases, notes, flags);
        const sawHost = existsSync(notes);
        if (verdict.outcome !== "found") process.exitCode = 1;
        if (flags.json) printJson({ ...verdict, sawHost });
        else print(...describe(verdict), ...(sawHost || verdict.outcome === "found" ? [] : [NO_HOST]));
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    });
}

const NO_HOST = "No host seems to have started. The command must start its own, and pass its environment on to it.";

function enabledReleases({ manager }: Host): Release[] {
  const plan = manager.internals.plan() as UpdatePlan;
  return [...plan.bundles.values()].flatMap((versions) => (versions.enabled && describedRelease(versions, plan)) || []);
}

function bisect(
  command: readonly string[],
  releases: readonly Release[],
  notes: string,
  flags: Flags,
): Promise<Verdict> {
  const suspects = releases.map(({ id, manifest }) => ({
    id,
    requires: manifest.requirements.flatMap((one) => (one.optional ? [] : one.id)),
  }));
  let runs = 0;
  return search(suspects, {
    async fails(running): Promise<boolean> {
      const heldBack = suspects.flatMap(({ id }) => (running.has(id) ? [] : id));
      process.stderr.write(`Run ${++runs}, with ${running.size} of ${count(suspects.length, "bundle")}: `);
      const failure = await run(
        command,
        { MORTISE_HOLD_BACK: heldBack.join(), MORTISE_BISECT_FILE: notes },
        flags,
      ).catch((error: unknown) => {
        console.error("stopped");
        throw error;
      });
      console.error(failure ? `fails (${failure})` : "passes");
      return failure !== undefined;
    },
    guards(): string[] {
      const closed = new Set([
        ...(existsSync(notes) ? readFileSync(notes, "utf8").split("\n") : []),
        ...releases.flatMap(({ manifest }) => manifest.points.flatMap(({ id, failClosed }) => (failClosed ? id : []))),
      ]);
      const isGuard = ({ manifest: { points, extensions } }: Release): boolean =>
        points.some(({ id }) => closed.has(id)) ||
        extensions.some(({ targets }) => targets.some(({ pointId }) => closed.has(pointId)));
      return releases.filter(isGuard).map(({ id }) => id);
    },
  });
}

/** How it failed, if it did. */
async function run(
  [program = "", ...args]: readonly string[],
  variables: Readonly<Record<string, string>>,
  { timeout, verbose }: Flags,
): Promise<string | undefined> {
  const output = verbose ? 2 : "ignore";
  try {
    const env = { ...process.env, ...variables };
    const child = supervise(spawn(program, args, { env, stdio: ["ignore", output, output], detached: true }));
    if (timeout) child.killAfter(timeout * 1000);
    const { code, signal, timedOut } = await child.ended;
    if (timedOut) return `still running after ${timeout} s`;
    return code === 0 ? undefined : (signal ?? `status ${code}`);
  } catch (cause) {
    if (cause instanceof Interrupted) throw cause;
    const reason = `"${plain(program)}" cannot be started (${messageOf(cause)}). No shell is used, so give the program and each argument separately.`;
    throw new MortiseError("INVALID_ARGUMENT", reason, { cause });
  }
}

function describe(verdict: Verdict): string[] {
  if (verdict.outcome === "passes") return ["The command passes with every bundle, so there is nothing to find."];
  if (verdict.outcome === "fails-anyway") {
    if (verdict.guards.length === 0)
      return ["The command fails with no bundle too, so none can be blamed. --verbose shows what it prints."];
    return [
      `The command fails with no bundle, and with only those that fail-closed points need: ${verdict.guards.join(", ")}.`,
      "Holding these back closes their points. So the cause is one of them, or is no bundle.",
    ];
  }
  const { culprits, required, passesWithout } = verdict;
  const them = culprits.length > 1 ? "them" : "it";
  return [
    culprits.length > 1 ? `These make it fail together: ${culprits.join(", ")}` : `This makes it fail: ${culprits[0]}`,
    ...(required.length > 0 ? [`Required, and so run with ${them}: ${required.join(", ")}`] : []),
    passesWithout
      ? `The command passes without ${them}. Nothing was changed; \`mortise disable ${culprits.at(-1)}\` switches that bundle off.`
      : `The command fails without ${them} too. Run \`mortise disable ${culprits.at(-1)}\`, and bisect again.`,
  ];
}
