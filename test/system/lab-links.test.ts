// The first release had the lab's bundles in its clone's extensions/, and its lab folders link there.
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { LabSite } from "../support/lab.js";
import { ROOT } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const BUNDLES = "examples/lab/bundles";
const NAMES = readdirSync(join(ROOT, BUNDLES));

/** A clone and a lab folder as the first release laid them out, and the update of that clone. */
function firstRelease() {
  const [clone, lab] = [temporaryFolder(), new LabSite()];
  cpSync(join(ROOT, BUNDLES), join(clone, "extensions"), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(clone, "node_modules"));
  mkdirSync(lab.directory, { recursive: true });
  for (const name of NAMES) symlinkSync(join(clone, "extensions", name), join(lab.directory, name));
  writeFileSync(join(lab.directory, ".shipped"), `${NAMES.join("\n")}\n`);
  const update = () => {
    mkdirSync(join(clone, "examples/lab"), { recursive: true });
    renameSync(join(clone, "extensions"), join(clone, BUNDLES));
    writeFiles(clone, { "extensions/lab-totp/node_modules/left/index.js": "" });
  };
  return { clone, lab, update };
}

const adminOf = async (lab) => (await (await lab.launch()).loggedIn("root", lab.password)).admin;

test("a lab folder that links to extensions/ keeps its bundles, settings, rollbacks and history", async () => {
  const { clone, lab, update } = firstRelease();
  let admin = await adminOf(lab);
  await admin.deleteBundle({ id: "lab-history" });
  await admin.updateBundle({ id: "lab-lists", enabled: false });
  await admin.updateExtension({ id: "lab-http-files.http", parameters: { allowedHost: ["files.example"] } });
  appendFileSync(join(clone, "extensions/lab-notes/notes.ts"), "// A second version.\n");
  await admin.scan();
  await admin.rollbackBundle({ id: "lab-notes" });
  const seen = async () => ({
    bundles: await admin.listBundles(),
    extensions: await admin.listExtensions(),
    history: JSON.parse(readFileSync(join(lab.stateDirectory, "history.json"), "utf8")),
  });
  const before = await seen();
  await lab.server.stop();

  update();
  admin = await adminOf(lab);
  expect(await seen()).toEqual(before);
  const unusual = before.bundles.filter(({ state, problems }) => state !== "active" || problems.length > 0);
  expect(unusual).toMatchObject([
    { id: "lab-lists", state: "disabled" },
    { id: "lab-notes", state: "active", problems: [{ code: "ROLLED_BACK" }] },
  ]);
  const kept = ["base-formats", ...NAMES.filter((name) => name !== "lab-history"), "normalizers"];
  expect(before.bundles.map(({ id }) => id).sort()).toEqual(kept);
  expect(readdirSync(lab.directory).sort()).toEqual([".shipped", ...kept]);
});

test("a folder or a link of one's own is left alone, though it has a shipped bundle's name", async () => {
  const { clone, lab, update } = firstRelease();
  update();
  const copy = (name, to) => cpSync(join(ROOT, BUNDLES, name), to, { recursive: true });
  const links = {
    "lab-look": join(temporaryFolder(), "extensions/lab-look"),
    "lab-plots": join(temporaryFolder(), "unmounted/extensions/lab-plots"),
    "lab-notes": join(clone, "extensions/lab-notes"),
  };
  for (const [name, target] of Object.entries(links)) {
    rmSync(join(lab.directory, name));
    symlinkSync(target, join(lab.directory, name));
    if (name !== "lab-plots") copy(name, target);
  }
  rmSync(join(lab.directory, "lab-export"));
  copy("lab-export", join(lab.directory, "lab-export"));
  writeFiles(lab.directory, { "lab-export/mine.txt": "mine" });

  await lab.launch();
  for (const [name, target] of Object.entries(links)) expect(readlinkSync(join(lab.directory, name))).toBe(target);
  expect(readFileSync(join(lab.directory, "lab-export/mine.txt"), "utf8")).toBe("mine");
  expect(readlinkSync(join(lab.directory, "lab-totp"))).toBe(join(clone, BUNDLES, "lab-totp"));
});
