import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { BfsImporter, DataParser, memorySource, readSpotData, writeSpotData } from "base-formats";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { temporaryFolder, writeFiles } from "../support/site.js";
import { numbersOf, read, spotData, tabbed } from "../support/spots.js";

const set = (changes = {}, ...settings) => ({
  "set.txt": tabbed(
    "BFSformat|serial",
    "# made by hand",
    "[files]",
    "rdata|r.txt",
    "pdata|p.txt",
    "sdata1|1.txt",
    "sdata2|2.txt",
    "x-plot|plot.svg",
    "",
    "[sdata]",
    "Ch 2|float",
    "Ch 1|int",
    "[settings]",
    ...settings,
  ),
  "r.txt": tabbed("ID|External ID", "3|a\\tb\\q", "1|c"),
  "p.txt": tabbed("ID|Name|Parent ID", "11|A|11, 12", "12|B|12"),
  "1.txt": tabbed("1.5e0|1", "|"),
  "2.txt": tabbed("-2|3", "4|5"),
  "plot.svg": "<svg/>",
  ...changes,
});

test("a set is read with its escapes, missing rows, channel order, transform and extra files", async () => {
  const data = await read(set({}, "transform|log2"));
  expect(numbersOf(data)).toEqual([
    [
      [1, Number.NaN],
      [1.5, Number.NaN],
    ],
    [
      [3, 5],
      [-2, 4],
    ],
  ]);
  expect(data).toMatchObject({ transform: "LOG2", newDataCube: false, extraFiles: [{ key: "x-plot" }] });
  expect(data.reporters).toEqual({ positions: [3, 1], columns: new Map([["External ID", ["a\tb\\q", "c"]]]) });
});

const edited = (right, wrong) => ({ "set.txt": set()["set.txt"].replace(right, wrong) });

test.each([
  [{ "1.txt": tabbed("1|1", "2") }, "1.txt, line 2, column 2: The row has 1 cell, but should have 2."],
  [{ "1.txt": tabbed("1|1", "x|2") }, '1.txt, line 2, column 1: "x" is not a number.'],
  [{ "1.txt": tabbed("1|1.5", "1|2") }, "line 1, column 2: 1.5 is not a whole number."],
  [{ "1.txt": tabbed("1|1", "", "1|2") }, "line 2, column 1: The line is empty"],
  [{ "2.txt": tabbed("1|1") }, "2.txt, line 2: The file ends after 1 row, but r.txt has 2."],
  [{ "2.txt": tabbed("1|1", "1|1", "1|1") }, "2.txt, line 3: There are more rows"],
  [{ "r.txt": tabbed("ID", "3", "3") }, "r.txt, line 3, column 1: The ID 3 is also on line 2."],
  [{ "r.txt": tabbed("ID", "0", "3") }, "r.txt, line 2, column 1: The ID must be a whole number above 0"],
  [{ "p.txt": tabbed("ID", "1") }, "p.txt has 1 assay, but [files] has 2 data files."],
  [edited("2.txt", "gone.txt"), 'set.txt, line 7: The file "gone.txt" is missing.'],
  [edited("Ch 1", "Ch 3"), 'no "Ch 1"'],
  [edited("sdata2", "sdata3"), 'no "sdata2"'],
  [edited("x-plot", "plot"), 'line 8: "plot" is not a known file'],
  [edited("r.txt", "../r.txt"), 'line 4: "../r.txt" is outside the set\'s folder.'],
])("a mistake is refused with its place (%#)", async (changes, message) => {
  await expect(read(set(changes))).rejects.toThrow(message);
});

test("neither a link nor an absolute path leads out of the set's folder", async () => {
  const outside = join(writeFiles(temporaryFolder(), { "secret.txt": "" }), "secret.txt");
  for (const name of ["link", outside]) {
    const folder = writeFiles(temporaryFolder(), set(edited("plot.svg", name)));
    symlinkSync(outside, join(folder, "link"));
    await expect(readSpotData(join(folder, "set.txt"))).rejects.toThrow("outside the set's folder");
  }
});

describe("the importer", () => {
  async function run(files, more = {}) {
    const calls = [];
    const source = (name) => files[name] && memorySource(files[name], name);
    const target = {
      begin: (imported) => calls.push(imported),
      putValues: () => calls.push("values"),
      commit: () => calls.push("commit"),
      rollback: () => calls.push("rollback"),
    };
    const parent = { channels: 2, transform: "LOG10", assayIds: new Set([11, 12]), positions: new Set([1, 3]) };
    const options = { metadata: source("set.txt"), locator: source, target, parent, ...more };
    const error = await new BfsImporter(options).doImport().then(
      () => undefined,
      ({ message }) => message,
    );
    return { error, imported: calls[0], last: calls.at(-1) };
  }
  const [newPositions, newAssays] = [
    { "r.txt": tabbed("ID|Internal ID", "3|70", "9|71") },
    { "p.txt": tabbed("ID|Parent ID", "1|11,12", "2|12") },
  ];

  test("in the parent's data cube takes only the parent's positions and assays, and its transform", async () => {
    expect(await run(set())).toMatchObject({
      last: "commit",
      imported: { newDataCube: false, transform: "LOG10", assays: [{ parents: [11] }, { parents: [12] }] },
    });
    expect((await run(set(newPositions))).error).toContain("r.txt, line 3, column 1: The parent has no position 9");
    expect((await run(set(newAssays))).error).toContain("p.txt, line 2, column 1: The parent has no assay 1.");
    expect((await run(set(edited("Ch 2\tfloat\n", "")))).error).toContain("1 channel, but the parent has 2");
  });

  test("in a new data cube needs the reporters' ids", async () => {
    expect((await run(set(newPositions, "new-data-cube|1"))).imported.reporters.positions).toEqual([3, 9]);
    expect((await run(set({ "r.txt": tabbed("ID", "1", "2") }, "new-data-cube"))).error).toContain(
      '"External ID" or "Internal ID"',
    );
  });

  test("with several parents to an assay needs their ids", async () => {
    const settings = ["new-data-cube|1", "multi-assay-parents|1"];
    expect((await run(set(newAssays, ...settings))).imported.assays).toMatchObject([
      { id: 1, parents: [11, 12] },
      { parents: [12] },
    ]);
    expect((await run(set({ "p.txt": tabbed("ID", "1", "2") }, ...settings))).error).toContain('"Parent ID"');
    expect((await run(set({ "p.txt": tabbed("ID|Parent ID", "1|11", "2|13") }, ...settings))).error).toContain(
      "line 3, column 2",
    );
  });

  test("rolls back when the data or an extra file fails", async () => {
    expect((await run(set({ "2.txt": "bad" }))).last).toBe("rollback");
    const extraFileImporter = ({ key }) => Promise.reject(new Error(key));
    expect(await run(set(), { extraFileImporter })).toMatchObject({ error: "x-plot", last: "rollback" });
  });
});

describe("the data parser", () => {
  const TEXT = "å\t1\r\n\t\nb\\n\t2\n\n";

  test("gives the same rows by pulling and by events, with its place", async () => {
    const [parser, pulled, pushed] = [new DataParser(memorySource(TEXT)), [], []];
    for (let row = await parser.nextData(); row; row = await parser.nextData())
      pulled.push([row, parser.currentLine, parser.parsedBytes]);
    expect([pulled, parser.numColumns]).toEqual([
      [
        [["å", "1"], 1, 6],
        [["", ""], 2, 8],
        [["b\n", "2"], 3, 14],
      ],
      2,
    ]);
    await new DataParser(memorySource(TEXT)).parse({
      onData: (row) => pushed.push(row),
      onEndOfFile: () => pushed.push("end"),
    });
    expect(pushed).toEqual([...pulled.map(([row]) => row), "end"]);
    await expect(new DataParser(memorySource(TEXT), { numColumns: 3 }).nextData()).rejects.toThrow("should have 3");
  });

  test("gives the doubles that Number gives, wherever the source is cut", async () => {
    const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
    const number = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
      fc
        .tuple(fc.constantFrom("", "-", "+"), digits(12), digits(14))
        .map(([sign, whole, part]) => `${sign}${whole}.${part}`),
      fc.tuple(fc.integer({ min: 1, max: 1e9 }), fc.integer({ min: 1, max: 1e6 })).map(([a, b]) => String(a / b)),
      // Exact ties between two doubles, and their neighbours.
      fc
        .tuple(fc.bigInt(2n ** 52n, 2n ** 53n), fc.constantFrom("5", "4999", "5001"))
        .map(([whole, part]) => `${whole}.${part}`),
      fc.constantFrom("-0", ".5", "5.", "9007199254740993", "0.000000000000000000000001", "1E5"),
    );
    const property = fc.asyncProperty(
      fc.array(number, { minLength: 200, maxLength: 200 }),
      fc.integer({ min: 1, max: 500 }),
      async (texts, size) => {
        const bytes = Buffer.from(texts.join("\r\n"));
        const open = () =>
          Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
        const numbers = [];
        await new DataParser({ name: "n", open }).parseNumbers(([value]) => numbers.push(value));
        expect(numbers).toEqual(texts.map(Number));
      },
    );
    await fc.assert(property, { seed: 6, numRuns: 100 });
  });

  test.each(["0x10", "1e999", "Infinity", "1.2.3", "-", ".", "1 2"])("refuses %s", async (text) => {
    await expect(new DataParser(memorySource(text)).parseNumbers(() => {})).rejects.toThrow("is not a number");
  });
});

test("a set is replaced whole, and a write that is aborted leaves the folder as it was", async () => {
  const folder = writeFiles(temporaryFolder(), set());
  const [path, before] = [join(folder, "out.txt"), Object.keys(set())];
  await writeSpotData(spotData([[1], [2], [3]]), path, "bfs-serial");
  const written = readdirSync(folder);
  for (const format of ["bfs-matrix", "tsv"]) {
    const stop = new AbortController();
    await expect(
      writeSpotData(spotData([[7]]), path, format, { signal: stop.signal, onProgress: () => stop.abort() }),
    ).rejects.toThrow("aborted");
    expect([readdirSync(folder), numbersOf(await readSpotData(path))]).toEqual([written, [[[1]], [[2]], [[3]]]]);
  }
  await writeSpotData(await readSpotData(join(folder, "set.txt")), path, "bfs-matrix");
  expect(readdirSync(folder).filter((name) => !before.includes(name))).toEqual(
    ["pdata.txt", "rdata.txt", "sdata1.txt", "sdata2.txt", "x1-plot.svg"]
      .map((name) => `out-2-${name}`)
      .concat("out.txt"),
  );
  expect(readFileSync(join(folder, "out-2-x1-plot.svg"), "utf8")).toBe("<svg/>");
});
