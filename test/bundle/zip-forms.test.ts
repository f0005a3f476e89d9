import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { expect, test } from "vitest";
import { codeFiles, titled, zip } from "../support/bundles.js";
import { deflated, fields, rawZip } from "../support/raw-zip.js";
import { startSite } from "../support/site.js";

const FILES = codeFiles("a", "1.0", titled('"packed"'), { files: { "lib/å.txt": "text ".repeat(99), empty: "" } });
const ENTRIES = Object.entries(FILES).map(([name, content]) => deflated(name, content));

const sha256 = (data) => createHash("sha256").update(data).digest("hex");
const hashOf = (files) =>
  sha256(
    Object.keys(files)
      .sort()
      .map((path) => `${sha256(files[path])} ${path}\0`)
      .join(""),
  );

const unicodePath = Buffer.concat([fields([0x7075, 2], [15, 2], [1, 1], [0, 4]), Buffer.from("lib/å.txt")]);
const withOldName = (entry) =>
  entry.name === "lib/å.txt" ? { ...entry, name: "lib/_.txt", extra: unicodePath } : entry;

test.each([
  ["data descriptors", rawZip(ENTRIES, { descriptors: true })],
  ["zip64 throughout", rawZip(ENTRIES, { wide: ["size", "packedSize", "offset"], end64: true })],
  ["only offsets in zip64", rawZip(ENTRIES, { wide: ["offset"] })],
  ["more in its zip64 fields than has overflowed", rawZip(ENTRIES, { wide: ["offset"], allWide: true })],
  ["a zip64 locator that points to the wrong place", rawZip(ENTRIES, { end64: true, locatorShift: 7 })],
  ["the mark of a split archive in front", rawZip(ENTRIES, { prefix: "PK\x07\x08" })],
  ["the longest comment, after zip64 records", rawZip(ENTRIES, { end64: true, comment: "c".repeat(0xffff) })],
  ["a comment that looks like an end record", rawZip(ENTRIES, { comment: `PK\x05\x06${"c".repeat(30)}` })],
  ["comments on its entries", rawZip(ENTRIES.map((entry) => ({ ...entry, remark: "a remark" })))],
  ["padding after its end", Buffer.concat([rawZip(ENTRIES), Buffer.alloc(10_000)])],
  ["a name that is given again in UTF-8", rawZip(ENTRIES.map(withOldName))],
])("a zip with %s has the hash of its files", async (_, archive) => {
  const site = await startSite({ "a.zip": archive });
  expect([site.problems(), site.titles(), site.host.manager.files[0].hash]).toEqual([[], ["packed"], hashOf(FILES)]);
});

test("no single changed byte gives other content for a file, or an error that is not about the bundle", async () => {
  const archive = rawZip(ENTRIES, { wide: ["size", "packedSize", "offset"], end64: true });
  const site = await startSite();
  const outcomes = new Set();
  for (let at = 0; at < archive.length; at += 3) {
    const damaged = Buffer.from(archive);
    damaged[at] ^= 0x80;
    await site.change({ "a.zip": damaged });
    const [file] = site.host.manager.files;
    outcomes.add(file.problems[0]?.code ?? "read");
    const text = await file.read("lib/å.txt");
    if (text) expect(String(text)).toBe(FILES["lib/å.txt"]);
  }
  const known = ["read", "LIMIT_EXCEEDED", "MANIFEST_MISSING", "UNSAFE_PATH"];
  expect([...outcomes].filter((outcome) => !known.includes(outcome))).toEqual(["INVALID_ARCHIVE"]);
}, 60_000);

test("adm-zip, with which earlier releases read, reads the copy that is stored of a folder", async () => {
  const site = await startSite({ a: FILES });
  const folder = join(site.stateDirectory, "copies");
  expect(readdirSync(folder)).toEqual([hashOf(FILES)]);
  const entries = new AdmZip(readFileSync(join(folder, hashOf(FILES)))).getEntries();
  expect(Object.fromEntries(entries.map((entry) => [entry.entryName, String(entry.getData())]))).toEqual(FILES);
});

test.each([
  [{ "README.md": "1", "readme.md": "2" }, "README.md and readme.md"],
  [{ Lib: "1" }, "Lib and lib/"],
])("names in a bundle that differ only in case are reported: %j", async (files, names) => {
  const site = await startSite({ "a.zip": zip({ ...FILES, ...files }) });
  expect(site.problems()).toMatchObject([
    {
      code: "UNSAFE_PATH",
      severity: "warning",
      message: expect.stringContaining(`${names} differ only in letter case`),
    },
  ]);
});

test("an upload whose name differs only in case from a file's is refused", async () => {
  const site = await startSite({ "a.zip": zip(FILES) });
  await expect(site.host.installFile("A.zip", zip(codeFiles("b", "1.0", titled('"b"'))))).rejects.toMatchObject({
    code: "DUPLICATE_ID",
    message: expect.stringContaining("a.zip is there"),
  });
  expect(readdirSync(site.directory)).toEqual(["a.zip"]);
});
