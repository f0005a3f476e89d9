import type { BundleFiles } from "../../../bundle/bundle-files.js";
import type { PointDeclaration } from "../../../manifest/manifest.js";
import { type Contract, checkFor, isZodSchema, type JsonSchema } from "../../../registry/contract.js";
import type { GuestSetup } from "../../../runtime/isolation/protocol/calls.js";
import type { HostAccess } from "../../../runtime/isolation/protocol/guest.js";
import { ModuleInstance } from "../../../runtime/module-instance.js";
import { type Surroundings, UNCONTAINED } from "../../../runtime/modules/base/surroundings.js";
import type { Engine } from "../../../runtime/modules/engine.js";
import type { GraphOptions } from "../../../runtime/modules/module-graph.js";
import { ROOT_FOLDER } from "../services.js";
import { ask } from "./natives.js";
import { zod } from "./own-modules.js";
import { SandboxEngine } from "./sandbox-engine.js";

/** A bundle's code, inside its sandbox. */
export class SandboxInstance extends ModuleInstance {
  constructor({ release }: GuestSetup, { required, options, registry }: HostAccess) {
    // All that an instance and its loader use.
    const files: Pick<BundleFiles, "directory" | "paths" | "find" | "locate" | "prepare"> = {
      directory: release.file,
      get paths(): string[] {
        return ask("paths");
      },
      find: (...paths) => ask("find", paths),
      locate: (path) => `${ROOT_FOLDER}/${path}`,
      prepare: async () => {},
    };
    super(release, files as BundleFiles, required, options, registry);
  }

  override loadContract(point: PointDeclaration): Contract {
    const contract = super.loadContract(point);
    return typeof contract === "function" || isZodSchema(contract) ? contract : checkedHere(contract);
  }

  protected get surroundings(): Surroundings {
    return UNCONTAINED;
  }

  protected get synchronousClasses(): undefined {
    return undefined;
  }

  protected createEngine(options: GraphOptions): Engine {
    return new SandboxEngine(options);
  }
}

/** The host would run a JSON Schema's patterns itself, with no time limit. A zod schema's checks stay on this side. */
function checkedHere(jsonSchema: JsonSchema): Contract {
  const check = checkFor(jsonSchema);
  const schema = zod()
    .unknown()
    .check(({ value, issues }) => {
      for (const { path, message } of check(value) ?? [])
        issues.push({ code: "custom", input: value, path: path ? path.split(".") : [], message });
    });
  schema._zod.toJSONSchema = () => JSON.parse(JSON.stringify(jsonSchema));
  return schema;
}
