import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { codeFiles, extension, fixed, MANIFEST, manifest, titled, zip } from "../support/bundles.js";
import { lacks } from "../support/processes.js";
import { Site, startSite, temporaryFolder, writeFiles } from "../support/site.js";

const FILES = codeFiles("a", "1.0", `import { word } from "./lib/smörgås.js"; ${titled("word")}`, {
  files: { "lib/smörgås.js": `export const word = "packed"; /* ${"padding ".repeat(50)} */` },
});

const renamed = (rename) => Object.fromEntries(Object.entries(FILES).map(([path, content]) => [rename(path), content]));

/** Swaps bytes for others of the same length, to make what no well-behaved library would write. */
function patched(archive, from, to) {
  return Buffer.from(archive.toString("latin1").replaceAll(from, to), "latin1");
}

function packedBy(command, files = FILES) {
  const folder = temporaryFolder();
  writeFiles(join(folder, "src"), files);
  execFileSync("sh", ["-c", command], {
    cwd: join(folder, "src"),
    stdio: "pipe",
    env: { ...process.env, LC_ALL: "C.UTF-8" },
  });
  return readFileSync(join(folder, "a.zip"));
}

async function expectPacked(files) {
  const site = await startSite(files);
  expect([site.titles(), site.problems()]).toEqual([["packed"], []]);
  return site;
}

async function refusalOf(archive, options = {}) {
  const site = await startSite({ "a.zip": archive, "b.xml": manifest(fixed("b", "unharmed")) }, options);
  expect([site.host.bundles()[0].state, site.titles()]).toEqual(["failed", ["unharmed"]]);
  expect(existsSync(join(site.stateDirectory, "cache/unpacked"))).toBe(false);
  return site.problems()[0];
}

describe("an archive gives the same result", () => {
  test.for([
    ["zip", "zip -qr ../a.zip ."],
    ["zip", "cd .. && zip -qr a.zip src"],
    ["zip", "zip -qr -0 -fz ../a.zip ."],
    ["zip", "zip -qr - . | cat > ../a.zip"],
    ["jar", "jar cf ../a.zip ."],
    ["jar", "cd .. && jar cf a.zip src"],
    ["python3", "python3 -m zipfile -c ../a.zip *"],
    ["7z", "7z a -tzip ../a.zip ."],
  ])("made with %s: %s", async ([tool, command], { skip }) => {
    skip(lacks(tool), `${tool} is not installed`);
    await expectPacked({ "a.zip": packedBy(command) });
  });

  test.each([
    [
      "from Finder",
      zip({
        ...renamed((path) => `a/${path.normalize("NFD")}`),
        "__MACOSX/a/META-INF/._extensions.xml": "junk",
        "a/.DS_Store": "junk",
      }),
    ],
    ["with Windows separators", patched(zip(renamed((path) => path.replace("/", "|"))), /(META-INF|lib)\|/g, "$1\\")],
    [
      "with names in a DOS code page",
      patched(zip(renamed((path) => path.replace("smörgås", "smOrgAs"))), "smOrgAs", "sm\x94rg\x86s"),
    ],
    ["with ./ before each name", patched(zip(renamed((path) => `DOT/${path}`)), "DOT/", "././")],
    [
      "in other letter case",
      zip(renamed((path) => path.replace(MANIFEST, "meta-inf/Extensions.XML").replace("lib/", "LIB/"))),
    ],
  ])("%s, with the same hash where the names are the same", async (kind, archive) => {
    const site = await expectPacked({ "a.JAR": archive });
    const clean = await expectPacked({ a: FILES });
    expect(site.host.manager.files[0].hash === clean.host.manager.files[0].hash).toBe(kind !== "in other letter case");
  });
});

describe("an archive is refused, naming the cause and the entry", () => {
  test.for([
    ["zip", "zip -qr -P secret ../a.zip .", "encrypted"],
    ["7z", "7z a -tzip -psecret -mem=AES256 ../a.zip .", "encrypted"],
    ["7z", "7z a -tzip -mm=LZMA ../a.zip .", "LZMA"],
    ["zip", "ln -s ../../elsewhere link && zip -qry ../a.zip .", "symbolic link"],
  ])("made with %s: %s", async ([tool, command, cause], { skip }) => {
    skip(lacks(tool), `${tool} is not installed`);
    expect(await refusalOf(packedBy(command))).toMatchObject({
      message: expect.stringContaining(cause),
      entry: expect.any(String),
    });
  });

  test("with a damaged entry, even one that no code loads", async () => {
    const archive = zip({ ...FILES, "resources/logo.png": randomBytes(2000) });
    archive[archive.indexOf("resources/logo.png") + 500] ^= 1;
    expect(await refusalOf(archive)).toMatchObject({ code: "INVALID_ARCHIVE", entry: "resources/logo.png" });
  });

  test.each([
    ["cut off", zip(FILES).subarray(0, 300), "INVALID_ARCHIVE", "cut off"],
    ["empty", "", "INVALID_ARCHIVE", "empty"],
    ["a web page", "<html>Not found</html>", "INVALID_ARCHIVE", "not a zip"],
    ["without a manifest", zip({ "extensions.xml": "" }), "MANIFEST_MISSING", "Move extensions.xml there"],
    [
      "two bundles",
      zip({ ...renamed((path) => `x/${path}`), ...renamed((path) => `y/${path}`) }),
      "INVALID_ARCHIVE",
      "two manifests",
    ],
    [
      "with one entry twice",
      patched(zip({ ...FILES, "index.jZ": "" }), "index.jZ", "index.js"),
      "INVALID_ARCHIVE",
      "index.js",
    ],
    ["with a file that is also a folder", zip({ ...FILES, lib: "" }), "INVALID_ARCHIVE", "both a file and a folder"],
  ])("%s", async (_, archive, code, cause) => {
    expect(await refusalOf(archive)).toMatchObject({ code, message: expect.stringContaining(cause) });
  });

  test.each(["../../out", "a/../../o", "..\\..\\out", "/tmp/outs", "C:\\outing"])(
    "with the entry %s, which would land outside",
    async (name) => {
      expect((await refusalOf(patched(zip({ ...FILES, PLACEHOLD: "x" }), "PLACEHOLD", name))).code).toBe("UNSAFE_PATH");
    },
  );
});

describe("limits", () => {
  test.each([
    ["archiveBytes", 1000, { big: randomBytes(2000) }],
    ["inflatedBytes", 2 ** 20, { zeros: Buffer.alloc(2 ** 21) }],
    ["entries", 4, { x: "", y: "" }],
    ["pathDepth", 3, { "a/b/c/d": "" }],
    ["manifestBytes", 1000, { [MANIFEST]: manifest(" ".repeat(1000)) }],
    ["parameters", 2, { [MANIFEST]: manifest(extension("e", "FixedActionFactory", "<a/><b/><c/>")) }],
    ["xmlDepth", 5, { [MANIFEST]: manifest("<a><b><c><d><e/></d></c></b></a>") }],
  ])("past %s, a bundle is refused with the name of the limit", async (limit, value, files) => {
    const refusal = await refusalOf(zip({ ...FILES, ...files }), { limits: { [limit]: value } });
    expect(refusal).toMatchObject({ code: "LIMIT_EXCEEDED", message: expect.stringContaining(`limits.${limit}`) });
  });

  test("an entry that is larger than it declares is not inflated past that", async () => {
    const archive = zip({ ...FILES, zeros: Buffer.alloc(2 ** 24) });
    archive.writeUInt32LE(10, archive.lastIndexOf("zeros") - 22);
    expect(await refusalOf(archive)).toMatchObject({ code: "INVALID_ARCHIVE", entry: "zeros" });
  });

  test("a file of 8 GB is refused without being read", async () => {
    const site = new Site({ "a.zip": "PK", "b.xml": "<extensions>" });
    for (const name of ["a.zip", "b.xml"]) truncateSync(site.path(name), 8 * 2 ** 30);
    expect((await site.start()).problems().map(({ code }) => code)).toEqual(["LIMIT_EXCEEDED", "LIMIT_EXCEEDED"]);
  });

  test("a folder is held to them too, and may not link back to itself", async () => {
    const site = new Site({ big: { ...FILES, x: "", y: "", z: "" }, loop: { [MANIFEST]: manifest("") } });
    symlinkSync(".", site.path("loop/self"));
    expect((await site.start({ limits: { entries: 6 } })).codes()).toEqual(["LIMIT_EXCEEDED", "UNSAFE_PATH"]);
  });

  test("a bundle of 50 MB in 10,000 files loads", { timeout: 180_000 }, async () => {
    const files = Object.fromEntries(
      Array.from({ length: 10_000 }, (_, index) => [`data/${index % 100}/${index}`, randomBytes(5300)]),
    );
    const archive = zip({ ...FILES, ...files });
    expect(archive.length).toBeGreaterThan(50 * 2 ** 20);
    await expectPacked({ "a.zip": archive });
  });
});
