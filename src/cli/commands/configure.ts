import { text } from "node:stream/consumers";
import type { Command } from "commander";
import { MortiseError } from "../../errors/errors.js";
import type { ParameterInputs } from "../../index.js";
import { KnownSecret } from "../../manager/internals.js";
import { forScope } from "../../store/audit-log.js";
import { collect, scopeOption } from "../flags.js";
import { type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { reportAction } from "../report.js";

interface ConfigureFlags extends SetupFlags {
  readonly secret?: string;
  readonly env?: readonly string[];
  readonly unset?: readonly string[];
  readonly reset?: boolean;
  readonly scope?: string;
}

type Assignment = readonly [name: string, value: unknown];

export function addConfigure(program: Command): void {
  subcommand(program, "configure <id> [name=value...]", "change some of an extension's parameters")
    .option("--secret <name>", "read that secret's value from standard input")
    .option("--env <name=VARIABLE>", "take a secret from the host's environment", collect)
    .option("--unset <name>", "remove an override", collect)
    .option("--reset", "remove all the others")
    .addOption(scopeOption())
    .action(async (id: string, given: readonly string[], flags: ConfigureFlags) => {
      const { secret, env = [], unset = [], reset = false, scope } = flags;
      const assignments: Assignment[] = [
        ...given.map(split).map(([name, value]): Assignment => [name, name.includes("/") ? jsonOrText(value) : value]),
        ...env.map(split).map(([name, $env]): Assignment => [name, { $env }]),
        ...(reset ? [] : unset).map((name): Assignment => [name, null]),
        ...(secret === undefined ? [] : [[secret, await readSecret()] as const]),
      ];
      if (assignments.length === 0 && !reset)
        throw new MortiseError("INVALID_ARGUMENT", `Say what to change. \`mortise show ${id}\` has what is set.`);
      await withPassiveHost(flags, async (host) => {
        const changes = await host.configure(id, treeOf(assignments), { merge: !reset, scope });
        const names = [...new Set(assignments.map(([name]) => name))].join(", ") || "reset";
        const detail = [names, forScope(scope)].filter(Boolean).join(" ");
        const bundleId = host.registry.getExtension(id)?.bundle?.id;
        const done = `Stored for ${id}: ${detail}. The values are checked when a host loads them.`;
        await reportAction(host, { action: "configure", ids: [id], bundleId, detail, changes, done }, flags);
      });
    });
}

function split(assignment: string): [name: string, value: string] {
  const at = assignment.indexOf("=");
  if (at > 0) return [assignment.slice(0, at), assignment.slice(at + 1)];
  // It is not quoted, since it may be a secret that has lost its name.
  throw new MortiseError("INVALID_ARGUMENT", "Give each parameter as name=value.");
}

/** A host converts text only at the top, so inside an object 25 is a number, and "25" with its quotes is text. */
function jsonOrText(value: string): unknown {
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

async function readSecret(): Promise<KnownSecret> {
  if (process.stdin.isTTY)
    throw new MortiseError(
      "INVALID_ARGUMENT",
      "Pipe the secret in, so that it is not shown: mortise configure … < file",
    );
  const value = (await text(process.stdin)).replace(/^\uFEFF|\r?\n$/g, "");
  if (value === "" || value.includes("\0"))
    throw new MortiseError(
      "INVALID_ARGUMENT",
      `Standard input ${value ? "is not UTF-8 text" : "is empty"}. Pipe the secret in.`,
    );
  return new KnownSecret(value);
}

/** A name that is repeated gives a list, and "smtp/port" is a property of an object. */
function treeOf(assignments: readonly Assignment[]): ParameterInputs {
  const firstOf = ([name]: Assignment): string => name.split("/")[0] as string;
  const entries = [...new Set(assignments.map(firstOf))].map((name) => {
    const own = assignments.filter((one) => firstOf(one) === name);
    const inner = own.flatMap(([path, value]): Assignment[] =>
      path === name ? [] : [[path.slice(name.length + 1), value]],
    );
    if (inner.length > 0 && inner.length < own.length)
      throw new MortiseError("INVALID_ARGUMENT", `"${name}" is given both whole and in parts.`);
    return [name, inner.length > 0 ? treeOf(inner) : own.length > 1 ? own.map(([, value]) => value) : own[0]?.[1]];
  });
  return Object.fromEntries(entries);
}
