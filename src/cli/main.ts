#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { MortiseError, problemsOf } from "../errors/errors.js";
import { ownPackage } from "../system/own-package.js";
import { addAgent } from "./commands/agent.js";
import { addBisect } from "./commands/bisect.js";
import { addConfigure } from "./commands/configure.js";
import { addDisable, addEnable } from "./commands/enable.js";
import { addInit } from "./commands/init.js";
import { addInstall } from "./commands/install.js";
import { addIsolate } from "./commands/isolate.js";
import { addKeygen } from "./commands/keygen.js";
import { addList } from "./commands/list.js";
import { addPack } from "./commands/pack.js";
import { addRollback } from "./commands/rollback.js";
import { addRun } from "./commands/run.js";
import { addSchedules } from "./commands/schedules.js";
import { addScopes } from "./commands/scopes.js";
import { addServe } from "./commands/serve.js";
import { addShow } from "./commands/show.js";
import { addSign } from "./commands/sign.js";
import { addUninstall } from "./commands/uninstall.js";
import { addValidate } from "./commands/validate.js";
import { describeProblem, printJson } from "./output.js";
import { Interrupted } from "./supervise.js";

const { version, description } = ownPackage();
const program = new Command("mortise")
  .description(description)
  .version(version)
  .showHelpAfterError("(Add --help for the usage.)")
  .exitOverride();

program.commandsGroup("Administration:");
for (const add of [
  addList,
  addShow,
  addEnable,
  addDisable,
  addConfigure,
  addScopes,
  addInstall,
  addUninstall,
  addRollback,
  addIsolate,
  addSchedules,
  addBisect,
])
  add(program);
program.commandsGroup("Jobs:");
for (const add of [addRun, addAgent]) add(program);
program.commandsGroup("Authoring:");
for (const add of [addInit, addServe, addValidate, addPack, addKeygen, addSign]) add(program);

// A reader such as `head` may stop reading.
process.stdout.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof Interrupted) process.exitCode = error.exitCode;
  else if (error instanceof CommanderError) process.exitCode = error.exitCode && 2;
  else if (error instanceof MortiseError) process.exitCode = 1;
  else throw error;
  if (error instanceof MortiseError) {
    if (process.argv.includes("--json")) printJson({ problems: problemsOf(error) });
    for (const problem of problemsOf(error)) console.error(describeProblem(problem));
  }
}
// A bundle that has run, or a config file, may have left a timer running.
process.stdout.write("", () => process.stderr.write("", () => process.exit()));
