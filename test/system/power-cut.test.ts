import { readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { codeFiles, titled, working, zip } from "../support/bundles.js";
import { mortise } from "../support/processes.js";
import { Site, startSite, writeFiles } from "../support/site.js";

const FILES = codeFiles("a", "1.0", titled('"a 1.0"'));
const LONG_AGO = new Date(2020, 0, 1);

const DAMAGE = {
  emptied: (path) => writeFileSync(path, ""),
  zeroed: (path) => writeFileSync(path, Buffer.alloc(statSync(path).size)),
  "half zeroed": (path) => writeFileSync(path, readFileSync(path).fill(0, statSync(path).size >> 1)),
  lost: (path) => rmSync(path),
};

function filesIn(site, folder) {
  return readdirSync(join(site.stateDirectory, folder), { recursive: true })
    .map((name) => join(site.stateDirectory, folder, name))
    .filter((path) => statSync(path).isFile());
}

/** A stopped host that has used the bundle, and whose scan cache vouches for its file. */
async function afterUse(name, content) {
  const site = new Site({ [name]: content });
  for (const path of readdirSync(site.directory, { recursive: true })) utimesSync(site.path(path), LONG_AGO, LONG_AGO);
  expect((await site.start()).titles()).toEqual(["a 1.0"]);
  await site.host.close();
  return site;
}

describe.each(Object.entries(DAMAGE))("files that were %s", (_, damage) => {
  describe.each([
    ["a.zip", zip(FILES)],
    ["a", FILES],
  ])("of the bundle %s", (name, content) => {
    test.each(["cache/unpacked", "copies", "cache/unpacked copies", "cache copies"])(
      "are made again from its file: %s",
      async (folders) => {
        const site = await afterUse(name, content);
        for (const folder of folders.split(" ")) filesIn(site, folder).forEach(damage);
        expect([(await site.start()).titles(), site.problems(), site.faults]).toEqual([["a 1.0"], [], []]);
        await site.change({ [name]: null, "a-2.zip": working("a", "2.0") });
        await site.host.rollback("a");
        expect((await site.start()).titles()).toEqual(["a 1.0"]);
      },
    );
  });

  test.each(["cache", "copies"])("are made again from each other when the file is broken: %s", async (folder) => {
    const site = await afterUse("a.zip", zip(FILES));
    site.write({ "a.zip": "PK" });
    filesIn(site, folder).forEach(damage);
    expect((await site.start()).titles()).toEqual(["a 1.0"]);
    await site.host.close();
    rmSync(join(site.stateDirectory, "cache"), { recursive: true });
    expect((await site.start()).titles()).toEqual(["a 1.0"]);
  });

  test("do not run when nothing is left to make them from, until the file is back", async () => {
    const site = await afterUse("a.zip", zip(FILES));
    site.write({ "a.zip": "PK" });
    [...filesIn(site, "cache"), ...filesIn(site, "copies")].forEach(damage);
    expect([(await site.start()).titles(), site.codes()]).toEqual([[], ["INVALID_ARCHIVE"]]);
    await site.change({ "a.zip": zip(FILES) });
    expect([site.titles(), site.problems()]).toEqual([["a 1.0"], []]);
  });

  test("are made again for a rollback to a version that is in no file", async () => {
    const site = await afterUse("a.zip", zip(FILES));
    const earlier = filesIn(site, "copies");
    await (await site.start()).change({ "a.zip": working("a", "2.0") });
    await site.host.close();
    earlier.forEach(damage);
    await (await site.start()).host.rollback("a");
    expect(site.titles()).toEqual(["a 1.0"]);
  });
});

test.each([{ boot: 0 }, { bootId: "another" }])(
  "zeros with the right size and time are noticed after a restart of the machine: %j",
  async (earlierBoot) => {
    const site = await afterUse("a.zip", zip(FILES));
    const [code, check] = ["index.js", ".checked"].map((end) =>
      filesIn(site, "cache/unpacked").find((path) => path.endsWith(end)),
    );
    utimesSync(code, LONG_AGO, LONG_AGO);
    (await site.start()).titles();
    await site.host.close();
    DAMAGE.zeroed(code);
    utimesSync(code, LONG_AGO, LONG_AGO);
    writeFileSync(check, JSON.stringify({ ...JSON.parse(readFileSync(check, "utf8")), ...earlierBoot }));
    expect((await site.start()).titles()).toEqual(["a 1.0"]);
  },
);

test("copies are looked into once after each start of the machine, and a blank one is made again", async () => {
  const site = await afterUse("a.zip", zip(FILES));
  const [copy] = filesIn(site, "copies");
  const whole = readFileSync(copy);
  const restart = async () => (await site.start()).host.close();
  const check = join(site.stateDirectory, "cache/copies.checked");
  // A file that has only just been written is read again at each start.
  await vi.waitFor(() => restart().then(() => statSync(check)), 10_000);
  DAMAGE.zeroed(copy);
  await restart();
  expect(readFileSync(copy)).not.toEqual(whole);

  writeFileSync(check, JSON.stringify({ ...JSON.parse(readFileSync(check, "utf8")), bootId: "another" }));
  await restart();
  expect(readFileSync(copy)).toEqual(whole);
});

test.each(["", "\0".repeat(64)])(
  "holds, reports and drafts that hold %j stop neither host nor command",
  async (text) => {
    const site = await startSite({ "a.zip": working("a", "1.0") });
    await site.host.close();
    writeFiles(site.stateDirectory, { "holds/other": text, "reports/other": text, "tmp/other": text });
    expect(await mortise(site.root, "list")).toMatchObject({ status: 0, stdout: expect.stringContaining("1.0") });
    await (await site.start()).change({ "a.zip": working("a", "2.0") });
    expect([site.titles(), site.host.manager.problems]).toEqual([["a 2.0"], []]);

    for (const folder of ["holds", "reports", "tmp"])
      utimesSync(join(site.stateDirectory, folder, "other"), LONG_AGO, LONG_AGO);
    await site.host.uninstall("a");
    expect(filesIn(site, ".").filter((path) => path.endsWith("other"))).toEqual([]);
  },
);
