import { readFileSync } from "node:fs";
import { join } from "node:path";
import { FORMATS, readSpotData, tableText, writeSpotData } from "base-formats";
import fc from "fast-check";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/site.js";
import { numbersOf, read, spotData, tabbed } from "../support/spots.js";

const CLEAN = tabbed("Gene|Rå 1|B", "007|1.5|1200", "g2||-2e-3");
const essence = (data) => [
  data.assays.map(({ name }) => name),
  data.reporters.columns.get("External ID"),
  numbersOf(data),
];
const EXPECTED = [
  ["Rå 1", "B"],
  ["007", "g2"],
  [[[1.5, Number.NaN]], [[1200, -0.002]]],
];

test.each([
  ["tabs", CLEAN],
  ["a byte-order mark and CRLF", `\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["UTF-16LE", Buffer.from(`\uFEFF${CLEAN}`, "utf16le")],
  ["UTF-16BE with no mark", Buffer.from(CLEAN, "utf16le").swap16()],
  ["commas and quotes", '"Gene","Rå 1","B"\n"007","1.5",1200\n"g2",NA,-2e-3'],
  ["semicolons and decimal commas", "Gene;Rå 1;B\n007;1,5;1200\ng2;;-0,002\n"],
  ["decimal commas and grouped thousands", "sep=;\nGene;Rå 1;B\n007;1,5;1.200,0\ng2;#N/A;-0,002\n"],
  ["quoted decimal commas", 'Gene,Rå 1,B\n007,"1,5",1200\ng2,,"-0,002"\n'],
  ["empty rows and stray spaces", "\nGene, Rå 1 ,B\n,,\n007 , 1.5 ,1200\n\ng2, ,-2e-3\n,,\n"],
  ["a title", `Results of the trial\n\n${CLEAN}`],
  ["a padded title", `Results\t\t\nsecond line\t\t\n${CLEAN}`],
  ["a title with the delimiter in it", `Results, final\n${CLEAN.replaceAll("\t", ",")}`],
  ["R's header", CLEAN.replace("Gene\t", "")],
  ["R's header under a title", `Results\n${CLEAN.replace("Gene\t", "")}`],
  ["R's spaces", '"Rå 1" "B"\n"007" 1.5 1200\n"g2" NA -2e-3\n'],
  ["an empty first cell", CLEAN.replace("Gene", "")],
  ["a delimiter after each row", CLEAN.replaceAll("\n", "\t\n")],
  ["a delimiter after each row but the header", CLEAN.replaceAll("\n", "\t\n").replace("B\t", "B")],
])("a table with %s reads as the clean one", async (_, content) => {
  expect(essence(await read({ "t.csv": content }))).toEqual(EXPECTED);
});

test("a legacy code page is assumed with a note, or is given", async () => {
  const data = await read({ "t.csv": Buffer.from(CLEAN, "latin1") });
  expect([essence(data), data.notes]).toEqual([EXPECTED, [expect.stringMatching(/line 1.*windows-1252/)]]);
  expect((await read({ "t.csv": Buffer.from(CLEAN, "latin1") }, { charset: "windows-1251" })).assays[0].name).toBe(
    "Rе 1",
  );
});

test.each([
  [tabbed("id|A|B", "x|1|2", "y|1", "z|1|2"), "t.csv, line 3, column 3: The row has 2 cells"],
  [tabbed("id|A|B", "x|1|2", "y|1|2|3", "z|1|2"), "line 3, column 4: The row has 4 cells"],
  [tabbed("id|A|B", "x|1|2|3", "y|1|2"), "line 2, column 4: The row has 4 cells"],
  [tabbed("id|A|B", "x|high|low", "y|1|2", "z|1|2"), 'line 2, column 2: "high" is not a number.'],
  ['id,A\r\n"two\r\nlines",1\r\ny,oops\r\n', 'line 4, column 2: "oops"'],
  [tabbed("id|A|A", "x|1|2"), 'line 1, column 3: There is already a column "A".'],
  [tabbed("id|A||C", "x|1|2|3", "y|1|2|3"), "line 1, column 3: This column has no name."],
  [tabbed("id|A", "x|1", "x|2"), 'line 3, column 1: The reporter "x" is also on line 2.'],
  [tabbed("id|A Ch 1|A Ch 2|B Ch 1", "x|1|2|3"), 'column 5: A channel is missing: this column should be "B Ch 2".'],
  [tabbed("x|1|2", "y|3|4"), "line 1: This may be the header, or a row"],
  [tabbed("id|A", "x|1,234"), 'line 2, column 2: "1,234" may have a decimal comma, or be thousands.'],
  [tabbed("id|A", "x|1.5", "y|2.5", "z|2,5"), 'line 4, column 2: "2,5" does not fit the decimal point'],
  ['id,A\nx,1\n"y,2\nz,3\n', "line 3: A quote in this row is never closed."],
  [Buffer.concat([Buffer.from("id,å\nx,1\n"), Buffer.from("å,2\n", "latin1")]), "line 3: This line is not UTF-8."],
  [tabbed("id|A", "x|1", "y|2", "Total|3"), 'line 4, column 1: The row "Total" sums up'],
  ['"","entrez","A"\n"1",5000,1.5\n"2",5001,2\n', 'column 2: The first column has only R\'s row numbers, and "entrez"'],
  ['"name" "A"\n"1" "x" 1.5\n"2" "y" 2\n', "Save it with row.names=FALSE"],
  [tabbed("id|A"), "a header, but no rows"],
  ["", "The file is empty."],
  [Buffer.from("504b0304140000", "hex"), "a zip archive or a workbook"],
])("what is wrong or in doubt is refused with its place (%#)", async (content, message) => {
  await expect(read({ "t.csv": content })).rejects.toThrow(message);
});

test("options settle what is in doubt", async () => {
  const files = { "t.csv": tabbed("id|A", "x|1,234", "x|2") };
  expect(numbersOf(await read(files, { decimal: "comma", replicates: true }))).toEqual([[[1.234, 2]]]);
  expect(numbersOf(await read(files, { decimal: "point", replicates: true }))).toEqual([[[1234, 2]]]);
});

test("no name is written so that a spreadsheet would take it for a formula", () => {
  const data = spotData([[1, 2, 3, 4, -5]]);
  data.reporters.columns.set("External ID", ["=1+1", "+A1", "@SUM(A1)", " =A1", "a,=A1"]);
  data.assays[0].name = "-x";
  expect([...tableText(data)].join("")).toBe(
    tabbed("Reporter|'-x", "'=1+1|1", "'+A1|2", "'@SUM(A1)|3", "' =A1|4", '"a,=A1"|-5'),
  );
});

test.each(FORMATS)("any data survives a round trip through %s", async (format) => {
  const [path, isTable] = [join(temporaryFolder(), "out"), format === "tsv"];
  const breaks = format.startsWith("basefile") ? [] : ["\t", "\n", "\r"];
  const unit = fc.constantFrom(..."a1å😀 \\nt\"'=-#%,;|.", " Ch 1", "NA", ...breaks);
  const text = (minLength = 0) => fc.string({ unit, minLength, maxLength: 4 });
  const value = fc.oneof(fc.double({ noDefaultInfinity: true }), fc.constant(Number.NaN));
  const sizes = fc.tuple(...[5, 3, 3].map((max) => fc.integer({ min: 1, max })));
  const arbitrary = sizes.chain(([rows, assays, channels]) => {
    const times = (length, item) => fc.array(item, { minLength: length, maxLength: length });
    return fc.record({
      values: times(assays, times(channels, times(rows, value))),
      ids: times(rows, text()),
      names: fc.uniqueArray(text(1), { minLength: assays, maxLength: assays }),
      flags: times(assays, times(rows, text())),
      dose: text(),
    });
  });
  const property = fc.asyncProperty(arbitrary, async ({ values, ids, names, flags, dose }) => {
    const data = spotData(values, isTable ? "NONE" : "LOG2");
    data.reporters.columns.set("External ID", ids);
    const more = isTable ? {} : { parents: [4, 5], annotations: new Map([["dose", dose]]) };
    data.assays = data.assays.map((assay, index) => ({ ...assay, name: names[index], ...more }));
    if (!isTable) data.extraValues = [{ name: "flag", type: "text", columns: flags }];
    await writeSpotData(data, path, format);
    expect(await readSpotData(path, { replicates: true }), readFileSync(path, "utf8")).toEqual(data);
  });
  await fc.assert(property, { seed: 6, numRuns: 150 });
});

test("a name that a format cannot hold is refused rather than changed", async () => {
  const [data, path] = [spotData([[1], [2]]), join(temporaryFolder(), "out")];
  for (const assay of data.assays) assay.name = "a\tb";
  await expect(writeSpotData(data, path, "basefile-matrix")).rejects.toThrow("cannot hold the tab");
  await expect(writeSpotData(data, path, "tsv")).rejects.toThrow("Two assays are called");
});
