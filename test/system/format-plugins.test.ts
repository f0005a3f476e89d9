import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { FORMATS, readSpotData, writeSpotData } from "base-formats";
import { filesIn } from "mortise/jobs";
import { describe, expect, test } from "vitest";
import { JobSite, owner } from "../support/jobs.js";
import { mortise, ROOT } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";
import { SAMPLES, sample, spotData, tabbed } from "../support/spots.js";

const run = (cwd, id, parameters) =>
  mortise(
    cwd,
    "run",
    id,
    "--dir",
    `${ROOT}extensions`,
    ...Object.entries(parameters).flatMap((pair) => ["-p", pair.join("=")]),
  );

test("each plug-in runs from the command, and one that fails names the place and writes nothing", async () => {
  const rows = Array.from({ length: 12 }, (_, row) => `g${row};${row + 1},5;${2 * row + 3}`);
  const cwd = writeFiles(temporaryFolder(), {
    "in.csv": ["id;A;B", ...rows].join("\n"),
    "bad.tsv": tabbed("id|A", "x|high"),
  });
  expect(await run(cwd, "ConvertSpotData", { input: "bad.tsv", output: "out" })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/error JOB_FAILED: bad\.tsv, line 2, column 2: "high" is not a number\.\n$/),
  });
  expect(readdirSync(cwd)).toEqual(["bad.tsv", "in.csv"]);
  const converted = await run(cwd, "ConvertSpotData", { input: "in.csv", output: "set.txt", format: "bfs-matrix" });
  expect(converted.stdout).toBe("Wrote 12 reporters, 2 assays and 1 channel.\n");
  for (const id of ["Average", "Quantile", "qQuantile", "RankInvariant"]) {
    await run(cwd, `${id}Normalization`, { input: "set.txt", output: id });
    const [[a], [b]] = (await readSpotData(join(cwd, id))).intensities;
    expect([a[5], b[5]]).toEqual([expect.closeTo(6.5 * Math.SQRT2, 9), expect.closeTo(6.5 * Math.SQRT2, 9)]);
  }
});

test("a host is offered the converter for what it can read, and the normalizers that suit the channels", async () => {
  const site = new JobSite();
  const files = writeFiles(temporaryFolder(), {
    base: "BASEfile\n",
    csv: "id,A\nx,1\n",
    letter: "Dear all,\nsee you, then.\n",
  });
  await site.startJobs({ slots: 0, files: filesIn(files) }, { directory: `${ROOT}extensions` });
  const ids = async (matches) => (await matches).map(({ plugin }) => plugin.id);
  for (const [name, expected] of [
    ["base", ["ConvertSpotData"]],
    ["csv", ["ConvertSpotData"]],
    ["letter", []],
  ])
    expect(await ids(site.jobs.plugins.detect(owner, name))).toEqual(expected);
  const context = { item: "bioassayset", type: "ITEM" };
  expect(await ids(site.jobs.plugins.inContext(owner, context, { channels: 2 }))).toEqual([
    "AverageNormalization",
    "QuantileNormalization",
  ]);
});

describe.skipIf(!SAMPLES)("BASE's real exports", () => {
  const EXPORTS = ["two-assays-matrix.base", "two-assays-serial.base"];
  const bytesOf = ({ intensities }) =>
    Buffer.concat(intensities.flat().map((column) => Buffer.from(column.slice().buffer))).toString("base64");

  async function expectLimma(name, path, valuesOf) {
    const { intensities } = await readSpotData(path);
    for (const [row, expected] of Object.entries(
      JSON.parse(readFileSync(sample("two-assays.limma.json"), "utf8"))[name],
    ))
      expect(intensities.map((channels) => valuesOf(channels, row - 1))).toEqual(
        expected.map((value) => expect.closeTo(value, 9)),
      );
  }

  test("read as the same numbers, and survive a round trip through every format", async () => {
    const [matrix, serial] = await Promise.all(EXPORTS.map((name) => readSpotData(sample(name))));
    expect(matrix.intensities.flat().map((column) => column.reduce((a, b) => a + b).toFixed(6))).toEqual([
      "20882320.626402",
      "20800370.971181",
      "20374611.975036",
      "20993036.234521",
    ]);
    const ids = (data) => data.reporters.columns.get("External ID").join("\n");
    const same = (data) => bytesOf(data) === bytesOf(matrix) && ids(data) === ids(matrix);
    expect([same(serial), matrix.reporters.positions.length]).toEqual([true, 25_649]);
    for (const format of FORMATS) {
      const path = join(temporaryFolder(), "out");
      await writeSpotData(matrix, path, format);
      expect([format, same(await readSpotData(path))]).toEqual([format, true]);
    }
  });

  test.each(EXPORTS)("have their ratios normalized as R does it: %s", async (name) => {
    const cwd = temporaryFolder();
    for (const method of ["Quantile", "Average"]) {
      await run(cwd, `${method}Normalization`, { input: sample(name), output: "out", format: "tsv" });
      await expectLimma(`ratio ${method.toLowerCase()} geometric`, join(cwd, "out"), ([a, b], row) => a[row] / b[row]);
    }
  });

  test("have their four columns normalized as R does it", async () => {
    const cwd = temporaryFolder();
    await writeSpotData(spotData((await readSpotData(sample(EXPORTS[0]))).intensities.flat()), join(cwd, "in"), "tsv");
    for (const [method, average] of [
      ["Quantile", "arithmetic"],
      ["Quantile", "geometric"],
      ["Average", "geometric"],
    ]) {
      await run(cwd, `${method}Normalization`, { input: "in", output: "out", average });
      await expectLimma(
        `one-channel ${method.toLowerCase()} ${average}`,
        join(cwd, "out"),
        ([column], row) => column[row],
      );
    }
  });

  test.each([
    ["excerpt-wrong-count.base", 'line 3: "count" says 30, but the section has 2 assays.'],
    ["parameters-only.base", "no spot data"],
    ["empty-section.base", "no spot data"],
  ])("%s is refused", async (name, message) => {
    await expect(readSpotData(sample(name))).rejects.toThrow(message);
  });

  test("have a manifest of normalizers whose four plug-ins are listed with their settings", async () => {
    const xml = readFileSync(join(SAMPLES, "manifests/normalizers-1.1-beta2.extensions.xml"));
    const { host } = await new JobSite({ "normalizers.xml": xml }).startJobs();
    expect(host.manager.overview().plugins.map(({ id, settings }) => [id, settings])).toEqual([
      ["AverageNormalization", { "everyone-use": "1" }],
      ["QuantileNormalization", { "everyone-use": "1" }],
      ["qQuantileNormalization", { deprecated: "1" }],
      ["RankInvariantNormalization", {}],
    ]);
  });
});
