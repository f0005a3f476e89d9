import { resolve } from "node:path";
import type { Command } from "commander";
import { standardPoint } from "../../web/points.js";
import { addTimeoutOption, dryRun } from "../dry-run/dry-run.js";
import { isolationOption } from "../flags.js";
import { findSetup, type SetupFlags, subcommand } from "../host-setup.js";
import { count, describeProblem, print, printJson } from "../output.js";

export function addValidate(program: Command): void {
  addTimeoutOption(
    subcommand(program, "validate <bundle>", "check a bundle and load its classes, in a throw-away host"),
  )
    .addOption(isolationOption())
    .action(async (bundle: string, flags: SetupFlags) => {
      const hostSetup = await findSetup(flags);
      const { id, version, manifest, problems, hostDependent, isolation, isLevelUnknown } = await dryRun(
        resolve(bundle),
        hostSetup,
      );
      const errors = problems.filter(({ severity }) => severity === "error");
      if (errors.length > 0) process.exitCode = 1;
      if (flags.json)
        return printJson({
          id,
          version,
          valid: errors.length === 0,
          problems,
          ...(isolation !== "none" && { isolation }),
        });
      print(...problems.map(describeProblem));
      if (isLevelUnknown)
        print(
          "It was tried in a sandbox, because only the host's function can tell its level. To ask that, add --config.",
        );
      else if (isolation !== "none")
        print(
          `It was tried at the level "${isolation}"${isolation === flags.isolation ? "" : ", as the host would run it"}.`,
        );
      if (!hostSetup.configured && errors.some((problem) => hostDependent.includes(problem)))
        print("If the host provides it, name the host's options with --config.");
      if (
        isolation === "sandbox" &&
        errors.some((one) => one.code === "MODULE_NOT_FOUND" && hostDependent.includes(one))
      )
        print("In a sandbox, a module of the host's also needs an <import> in the bundle's <permissions>.");
      if (errors.length > 0 || !manifest) return print(`${bundle} has ${count(errors.length, "error")}.`);
      const contents = Object.entries({
        point: manifest.points,
        extension: manifest.extensions,
        "plug-in": manifest.plugins,
      })
        .filter(([, items]) => items.length > 0)
        .map(([noun, items]) => count(items.length, noun));
      print(`${[id, version].filter(Boolean).join(" ")} is valid: ${contents.join(", ") || "it declares nothing"}.`);
      const unknownPoint = manifest.extensions.some(({ targets }) =>
        targets.some(({ pointId }) => !standardPoint(pointId)),
      );
      if (!hostSetup.configured && unknownPoint)
        print("It was not checked against a host's contracts. For that, add --config.");
    });
}
