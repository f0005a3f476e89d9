import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { expect, test } from "vitest";
import { codeFiles, fixed, MANIFEST, manifest, titled, working, zip } from "../support/bundles.js";
import { mortise } from "../support/processes.js";
import { Site, writeFiles } from "../support/site.js";

async function signedSite(files) {
  const site = new Site(files);
  await mortise(site.root, "keygen");
  for (const name of Object.keys(files))
    expect(await mortise(site.root, "sign", site.path(name))).toMatchObject({ status: 0 });
  return site.start({ trustedKeys: [readFileSync(join(site.root, "mortise.pub"), "utf8")] });
}

const entriesOf = (path) =>
  Object.fromEntries(new AdmZip(path).getEntries().map((entry) => [entry.entryName, entry.getData()]));

test("a signed zip, XML file or folder runs, also when it is signed again or packed by another tool", async () => {
  const site = await signedSite({
    "a.zip": working("a", "1.0"),
    "b.xml": manifest(fixed("b", "b")),
    c: codeFiles("c", "1.0", titled('"c"')),
  });
  await mortise(site.root, "sign", site.path("b.xml"));
  const repacked = new AdmZip();
  repacked.addLocalFolder(site.path("c"), "wrapper");
  await site.change({ c: null, "c.zip": repacked.toBuffer() });
  expect([site.titles(), site.problems()]).toEqual([["a 1.0", "b", "c"], []]);
});

test("an unsigned or altered bundle is refused before its code runs, and the signed version runs on", async () => {
  const site = await signedSite({
    "a.zip": working("a", "1.0", { files: { "resources/a.css": "" } }),
    "b.xml": manifest(fixed("b", "b")),
  });
  const signed = entriesOf(site.path("a.zip"));
  const { "resources/a.css": _, ...lacking } = signed;
  const alterations = [
    { "index.js": `${signed["index.js"]};` },
    { [MANIFEST]: `${signed[MANIFEST]} ` },
    { "resources/a.css": "*{}" },
    { "extra.js": "" },
    { "META-INF/mortise.sig": "junk" },
  ];
  for (const entries of [...alterations.map((alteration) => ({ ...signed, ...alteration })), lacking]) {
    await site.change({ "a.zip": zip(entries) });
    expect(site.codes()).toEqual(["INVALID_SIGNATURE"]);
  }
  await site.change({
    "a.zip": working("a", "2.0"),
    "b.xml": readFileSync(site.path("b.xml"), "utf8").replace(">b<", ">x<"),
  });
  expect([site.codes(), site.trace.length, site.titles()]).toEqual([
    ["UNSIGNED", "INVALID_SIGNATURE"],
    0,
    ["a 1.0", "b"],
  ]);
});

test("trust is checked again when the keys change, for the last good copy too", async () => {
  const site = await signedSite({ "a.zip": working("a", "1.0") });
  const { key } = JSON.parse((await mortise(site.root, "keygen", "other", "--json")).stdout);
  await site.start({ trustedKeys: [key] });
  expect([site.states(), site.codes()]).toEqual([["a.zip 1.0 failed"], ["UNTRUSTED_KEY"]]);
  await site.change({ "a.zip": "junk" });
  expect([site.titles(), site.trace, site.codes()]).toEqual([[], [], ["INVALID_ARCHIVE", "UNTRUSTED_KEY"]]);
  await expect(site.open({ trustedKeys: ["mortise.pub"] })).rejects.toMatchObject({ code: "INVALID_KEY" });
});

test("install holds a file to the host's keys before it tries it", async () => {
  const site = await signedSite({});
  writeFiles(site.root, { "a.zip": zip(codeFiles("a", "1.0", "process.exit(9)")) });
  expect(await mortise(site.root, "install", "a.zip")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("UNSIGNED"),
  });
});

test("a private key is for its owner alone, is never written over, and is never signed into a bundle", async () => {
  const site = new Site({ a: { [MANIFEST]: manifest("") } });
  await mortise(site.path("a"), "keygen");
  expect(statSync(site.path("a/mortise.key")).mode & 0o077).toBe(0);
  expect((await mortise(site.path("a"), "keygen")).status).toBe(1);
  expect((await mortise(site.path("a"), "sign", ".")).stderr).toContain("inside the bundle");
});
