import fc from "fast-check";
import { expect, test } from "vitest";
import { needs, throwing, working } from "../support/bundles.js";
import { startSite } from "../support/site.js";

const IDS = ["app", "core", "solo"];

/** The whole contract for one file per bundle, where "app" requires "core". */
class Model {
  bundles = new Map(IDS.map((id) => [id, { enabled: true, file: undefined, lastGood: undefined }]));

  settle() {
    const running = new Map();
    for (const id of ["core", "solo", "app"]) {
      const bundle = this.bundles.get(id);
      if (!bundle.file) bundle.lastGood = undefined;
      if (!bundle.file || !bundle.enabled || (id === "app" && !running.has("core"))) continue;
      if (bundle.file.kind === "working") bundle.lastGood = bundle.file.version;
      if (bundle.lastGood) running.set(id, bundle.lastGood);
    }
    return running;
  }

  stateOf(id, running) {
    const { file, enabled, lastGood } = this.bundles.get(id);
    if (!file || !enabled) return file && "disabled";
    if (running.has(id)) return "active";
    const hasCandidate = file.kind !== "cut off" || lastGood;
    return id === "app" && !running.has("core") && hasCandidate ? /blocked|failed/ : "failed";
  }
}

const id = fc.constantFrom(...IDS);
const step = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      verb: fc.constant("drop"),
      id,
      kind: fc.constantFrom("working", "working", "throwing", "cut off"),
      rename: fc.boolean(),
    }),
  },
  fc.record({ verb: fc.constantFrom("delete", "enable", "disable"), id }),
  fc.record({ verb: fc.constantFrom("enable", "disable"), id }),
  fc.record({ verb: fc.constant("restart") }),
);

async function play(steps) {
  const [site, model] = [await startSite(), new Model()];
  for (const [index, { verb, id, kind, rename }] of steps.entries()) {
    const bundle = model.bundles.get(id);
    if (verb === "restart") {
      await site.start();
    } else if (verb === "enable" || verb === "disable") {
      bundle.enabled = verb === "enable";
      await site.host[verb](id);
    } else {
      const change = bundle.file ? { [bundle.file.name]: null } : {};
      const version = `${index + 1}.0`;
      bundle.file =
        verb === "drop" ? { kind, version, name: (!rename && bundle.file?.name) || `${id}-${version}.zip` } : undefined;
      const content = (kind === "throwing" ? throwing : working)(id, version, id === "app" ? needs("core") : {});
      if (bundle.file) change[bundle.file.name] = kind === "cut off" ? content.subarray(0, 100) : content;
      await site.change(change);
    }
    const running = model.settle();
    expect(site.titles()).toEqual(IDS.filter((one) => running.has(one)).map((one) => `${one} ${running.get(one)}`));
    for (const one of IDS)
      expect(site.host.bundles().find((row) => row.id === one)?.state ?? "absent").toMatch(
        model.stateOf(one, running) ?? "absent",
      );
    expect(site.faults).toEqual([]);
  }
  await site.host.close();
}

test("random drops, updates, breaks, deletions, switches and restarts match a simple model", {
  timeout: 600_000,
}, async () => {
  const [seed, numRuns] = [Number(process.env.MORTISE_SEED ?? 3), Number(process.env.MORTISE_RUNS ?? 40)];
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 25, size: "max" }), play), {
    seed,
    numRuns,
  });
});
