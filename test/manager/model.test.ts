import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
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
      if (bundle.file && bundle.file.kind !== "cut off") bundle.deleted = false;
      if (!bundle.file || bundle.deleted || !bundle.enabled || (id === "app" && !running.has("core"))) continue;
      if (bundle.file.kind === "working") bundle.lastGood = bundle.file.version;
      if (bundle.lastGood) running.set(id, bundle.lastGood);
    }
    return running;
  }

  stateOf(id, running) {
    const { file, enabled, lastGood, deleted } = this.bundles.get(id);
    if (!file || !enabled) return file && "disabled";
    if (running.has(id)) return "active";
    const hasCandidate = file.kind !== "cut off" || (lastGood && !deleted);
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
  fc.record({ verb: fc.constantFrom("delete", "delete", "uninstall", "enable", "disable"), id }),
  fc.record({ verb: fc.constantFrom("enable", "disable"), id }),
  fc.record({ verb: fc.constantFrom("restart", "restart", "move", "cut the power") }),
  fc.record({ verb: fc.constant("vanish"), leavesEmpty: fc.boolean(), restarts: fc.boolean() }),
);

/** The host sees the folder missing or empty, and then sees it come back. */
async function vanish(site, { leavesEmpty, restarts }) {
  const away = join(site.root, "away");
  renameSync(site.directory, away);
  if (leavesEmpty) mkdirSync(site.directory);
  await (restarts ? site.start() : site.host.scan());
  expect(site.titles()).toEqual([]);
  rmSync(site.directory, { recursive: true, force: true });
  renameSync(away, site.directory);
  await site.host.scan();
}

/** Every file that is not synced loses its content. */
async function cutThePower(site) {
  await site.host.close();
  const cache = join(site.stateDirectory, "cache");
  for (const entry of existsSync(cache) ? readdirSync(cache, { recursive: true }) : [])
    if (statSync(join(cache, entry)).isFile()) truncateSync(join(cache, entry));
  await site.start();
}

async function play(steps) {
  const [site, model] = [await startSite(), new Model()];
  for (const [index, { verb, id, kind, rename, ...how }] of steps.entries()) {
    const bundle = model.bundles.get(id);
    if (verb === "restart") {
      await site.start();
    } else if (verb === "move") {
      await site.move();
      await site.start();
    } else if (verb === "cut the power") {
      await cutThePower(site);
    } else if (verb === "vanish") {
      await vanish(site, how);
    } else if (verb === "uninstall") {
      if (bundle.file || bundle.lastGood) await site.host.uninstall(id);
      Object.assign(bundle, { file: undefined, lastGood: undefined, deleted: false });
    } else if (verb === "enable" || verb === "disable") {
      bundle.enabled = verb === "enable";
      await site.host[verb](id);
    } else {
      const change = bundle.file ? { [bundle.file.name]: null } : {};
      const version = `${index + 1}.0`;
      // It keeps its last good copy, but only a readable file brings it back.
      if (verb === "delete" && bundle.file && bundle.file.kind !== "cut off") bundle.deleted = true;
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

test("random drops, updates, breaks, deletions, switches, restarts, vanished folders, moves and power cuts match a simple model", {
  timeout: 600_000,
}, async () => {
  const [seed, numRuns] = [Number(process.env.MORTISE_SEED ?? 3), Number(process.env.MORTISE_RUNS ?? 40)];
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 25, size: "max" }), play), {
    seed,
    numRuns,
  });
});
