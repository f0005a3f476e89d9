import { type Command, InvalidArgumentError } from "commander";
import { addLimitOptions } from "../flags.js";
import { subcommand } from "../host-setup.js";
import { print } from "../output.js";
import type { Assignments, RunFlags } from "../run/foreground.js";

export function addRun(program: Command): void {
  addLimitOptions(subcommand(program, "run [plug-in]", "run one job in the foreground"))
    .option("-p, --parameter <name=value>", "a parameter; repeat it for a list", assign)
    .option("-c, --configuration <name=value>", "a value of the plug-in's configuration", assign)
    .helpOption(false)
    .option("-h, --help", "show this, or the parameters of the plug-in")
    .action(async (id: string | undefined, flags: RunFlags, command: Command) => {
      if (id === undefined && flags.help) return print(command.helpInformation().trimEnd());
      if (id === undefined) command.error("error: name a plug-in. `mortise list` shows them.");
      await (await import("../run/foreground.js")).runInForeground(id, flags);
    });
}

function assign(text: string, earlier: Assignments = new Map()): Assignments {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Write it as name=value.");
  const before = earlier.get(name);
  return earlier.set(name, before === undefined ? value : [before, value].flat());
}
