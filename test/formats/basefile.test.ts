import { BaseFileParser, memorySource, readBaseFile } from "base-formats";
import { expect, test } from "vitest";
import { numbersOf, read, tabbed } from "../support/spots.js";

const ASSAYS = [
  "BASEfile",
  "section|assays",
  "count|3",
  "columns|id|name|parents|dose",
  "%",
  "7|A|1/2|low",
  '8|"B||',
  "9|C|3|",
  "",
];
const spots = (assays, ...rows) => [
  "section|spots",
  "columns|position|reporterId|assayData",
  "assayFields|intensity1",
  `assays|${assays}`,
  "%",
  ...rows,
  "",
];
const MATRIX = tabbed(...ASSAYS, ...spots("7|8|9", "1|x|1|2|3", "5||4||6"));
const EXPECTED = [[[1, 4]], [[2, Number.NaN]], [[3, 6]]];

test("matrix, serial and mixed files give the same data, with rows matched by position", async () => {
  const serial = tabbed(...ASSAYS, ...spots(7, "1|x|1", "5||4"), ...spots(9, "5||6", "1|x|3"), ...spots(8, "1|x|2"));
  const mixed = tabbed(...ASSAYS, ...spots("9|7", "1|x|3|1", "5||6|4"), ...spots(8, "1|x|2", "5||"));
  for (const text of [MATRIX, serial, mixed]) {
    const data = await read({ "a.base": text });
    expect([numbersOf(data), data.reporters.positions]).toEqual([EXPECTED, [1, 5]]);
    expect(data.assays[0]).toEqual({ id: 7, name: "A", parents: [1, 2], annotations: new Map([["dose", "low"]]) });
    expect([data.assays[1].name, data.notes.length]).toEqual(['"B', Number(text === serial)]);
  }
});

test.each([
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["CR", (text) => text.replaceAll("\n", "\r")],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["a byte-order mark and no last line end", (text) => `\uFEFF${text.trimEnd()}`],
  ["# before the headers", (text) => text.replace(/^(?=[A-Za-z%])/gm, "#")],
  ["a spreadsheet's padding", (text) => text.replaceAll("\n", "\t\t\n")],
  ["headers in another order", (text) => text.replace("section\tassays\ncount\t3", "count\t3\nsection\tassays")],
])("a file with %s reads the same", async (_, change) => {
  expect(numbersOf(await read({ "a.base": change(MATRIX) }))).toEqual(EXPECTED);
});

test("log ratios become two channels, and other fields are kept", async () => {
  const head = ["BASEfile", "section|spots", "columns|assayData|reporter", "assays|1"];
  const data = await read({
    "a.base": tabbed(...head, "assayFields|flag|l2ratio1_2|l10intgmean1_2|q", "setExtraFloats|q", "%", "ok|2|1|0.5|17"),
  });
  expect([numbersOf(data), data.reporters.columns.get("Internal ID")]).toEqual([[[[20], [5]]], ["17"]]);
  expect(data.extraValues).toEqual([
    { name: "flag", type: "text", columns: [["ok"]] },
    { name: "q", type: "float", columns: [Float64Array.of(0.5)] },
  ]);
  expect(numbersOf(await read({ "a.base": tabbed(...head, "assayFields|l2ratio1_2", "%", "2|17") }))).toEqual([
    [[2], [0.5]],
  ]);
});

test.each([
  ["1\tx\t1\t2\t3", "1\tx\t1\t2", "a.base, line 15, column 5: The row has 4 cells, but should have 5."],
  ["1\tx\t1\t2\t3", "1\tx\t1\t2\t3\t4", "line 15, column 6: The row has 6 cells"],
  ["1\tx\t1\t2\t3", "1\tx\t1\t2,5\t3", 'line 15, column 4: "2,5" is not a number.'],
  ["5\t\t4", "1\t\t4", "line 16, column 1: Position 1 is there twice."],
  ["9\tC", "8\tC", "line 8, column 1: There is already an assay 8."],
  ["count\t3", "count\t4", 'line 3: "count" says 4, but the section has 3 assays.'],
  ["assays\t7\t8\t9", "assays\t7\t8\t10", 'line 13: Assay 10 is not in the section "assays".'],
  ["intensity1", "intensity2", "line 12: Channel 1 is missing"],
  ["assayFields", "channels\t2\nassayFields", 'line 12: "channels" says 2'],
  ["assayFields\tintensity1\n", "", 'line 10: The section "spots" has no "assayFields" header.'],
  ["5\t\t4", "\n5\t\t4", "line 17: A section begins here"],
  [/section\tspots.*/s, "", "has no spot data"],
])("a mistake is refused with its place: %j as %j", async (right, wrong, message) => {
  await expect(read({ "a.base": MATRIX.replace(right, wrong) })).rejects.toThrow(message);
});

test("a serial file that is cut off is refused", async () => {
  const bare = (...given) => spots(...given).map((line) => line.replace("position|", ""));
  const start = [...ASSAYS, ...bare(7, "x|1", "x|2"), ...bare(8, "x|1", "x|2")];
  await expect(read({ "a.base": tabbed(...start) })).rejects.toThrow("Assay 9 has no spots");
  await expect(read({ "a.base": tabbed(...start, ...bare(9, "x|1")) })).rejects.toThrow(
    "has 1 rows, but the first has 2",
  );
});

test("the parser hands sections to their parsers, skips and counts the rest, and honours redefined names", async () => {
  const text = `${MATRIX.replace("reporterId", "Probe").replace("intensity1", "Signal")}${tabbed("section|notes", "by|a|b", "", "section|other", "%", "1", "", "section|other")}`;
  const [parser, model, seen, progress] = [new BaseFileParser(), new BaseFileParser(), [], []];
  model.setRedefinedColumnName("spots", "reporterId", "Probe");
  model.setRedefinedColumnName("spots", "intensity1", "Signal");
  parser.copyRedefinedColumnNames(model);
  parser.setSectionParser("notes", (section) =>
    seen.push(section.getRequiredHeader("by"), section.getRequiredIndex("by", "B")),
  );
  const data = await readBaseFile(memorySource(text), { onProgress: (fraction) => progress.push(fraction) }, parser);
  expect([numbersOf(data), data.reporters.columns.get("External ID")]).toEqual([EXPECTED, ["x", ""]]);
  expect([seen, parser.getSectionCount("other"), progress]).toEqual([["a\tb", 1], 2, [1]]);
});

test("an endless file is streamed, until the signal fires", async () => {
  const [parser, stop] = [new BaseFileParser(), new AbortController()];
  let [rows, closed] = [0, false];
  function* open() {
    try {
      yield Buffer.from(tabbed("BASEfile", "section|rows", "%"));
      for (;;) yield Buffer.from("1\n");
    } finally {
      closed = true;
    }
  }
  parser.setSectionParser("rows", (section) =>
    section.forEachRow(() => ++rows === 1000 && stop.abort(new Error("Stop"))),
  );
  await expect(parser.parse({ name: "endless", open }, { signal: stop.signal })).rejects.toThrow("Stop");
  expect([rows, closed]).toEqual([1000, true]);
});
