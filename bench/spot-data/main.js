// Reading and normalizing 50,000 reporters by 100 assays, beside uDSV and limma.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { inferSchema, initParser } from "udsv";
import { interleaved, printTable, timed } from "../measure.js";
import { loadBundles, synthetic } from "./load.js";

const [ROWS, ASSAYS] = [50_000, 100];
const folder = mkdtempSync(join(tmpdir(), "mortise-bench-"));
const { formats, normalizers, close } = await loadBundles();

async function reading(digits) {
  await formats.writeSpotData(synthetic(ROWS, ASSAYS, digits), join(folder, `d${digits}`), "bfs-matrix");
  const path = join(folder, `d${digits}-sdata1.txt`);
  const ours = new Float64Array(ROWS * ASSAYS);
  let theirs;
  const { mortise, udsv } = await interleaved(5, {
    mortise: () =>
      timed(async () => {
        let row = 0;
        await new formats.DataParser(await formats.fileSource(path)).parseNumbers((one) =>
          ours.set(one, ASSAYS * row++),
        );
      }),
    udsv: () =>
      timed(() => {
        const text = readFileSync(path, "utf8");
        theirs = initParser(inferSchema(text, { header: () => [], col: "\t" })).typedArrs(text);
      }),
  });
  const expected = Float64Array.from(readFileSync(path, "utf8").trim().split(/\s/), Number);
  assert(Buffer.from(ours.buffer).equals(Buffer.from(expected.buffer)), "The doubles differ from those of Number().");
  assert.deepEqual(theirs.at(-1), [...expected.subarray(-ASSAYS)]);
  return [`Reading BFS numbers of ${digits} digits`, "uDSV", mortise, udsv, udsv / mortise];
}

async function normalizing() {
  if (spawnSync("Rscript", ["-e", "library(limma)"]).status !== 0) {
    console.log("R with limma is absent (Debian: r-bioc-limma), so quantile normalization has no peer.\n");
    return [];
  }
  const [original, input, output] = [synthetic(ROWS, ASSAYS, 14), join(folder, "in.bin"), join(folder, "out.bin")];
  writeFileSync(input, Buffer.concat(original.intensities.map(([{ buffer }]) => Buffer.from(buffer))));
  const script = `library(limma); x <- matrix(readBin("${input}", "double", ${ROWS * ASSAYS}), ${ROWS});
    time <- system.time(y <- normalizeQuantiles(x))[["elapsed"]]; writeBin(y[, 1], "${output}"); cat(1000 * time)`;
  let data;
  const { mortise, limma } = await interleaved(5, {
    mortise() {
      data = structuredClone(original);
      return timed(() => normalizers.normalizeQuantiles(data, { average: "arithmetic" }));
    },
    limma: () => Number(execFileSync("Rscript", ["-e", script])),
  });
  const theirs = new Float64Array(new Uint8Array(readFileSync(output)).buffer);
  assert(
    data.intensities[0][0].every((value, row) => Math.abs(value / theirs[row] - 1) < 1e-12),
    "limma disagrees.",
  );
  return [["Quantile normalization", "limma", mortise, limma, limma / mortise]];
}

async function growth() {
  const peak = (...given) =>
    JSON.parse(
      execFileSync(process.execPath, ["--expose-gc", fileURLToPath(new URL("peak.js", import.meta.url)), ...given]),
    );
  const tasks = {
    ...Object.fromEntries(
      formats.FORMATS.map((format) => [`Read, normalize and write ${format}`, ["normalize", format]]),
    ),
    "Parse BFS numbers alone": ["parseBfs", "bfs-matrix-sdata1.txt"],
    "Parse a BASEfile alone": ["parseBaseFile", "basefile-matrix"],
  };
  for (const rows of [ROWS / 10, ROWS]) {
    const data = synthetic(rows, ASSAYS, 14);
    for (const format of formats.FORMATS) await formats.writeSpotData(data, join(folder, `${rows}-${format}`), format);
  }
  return Object.entries(tasks).map(([name, [task, file]]) => {
    const [small, large] = [ROWS / 10, ROWS].map((rows) => peak(task, join(folder, `${rows}-${file}`), file));
    return [name, large.milliseconds, large.milliseconds / small.milliseconds, small.megabytes, large.megabytes];
  });
}

try {
  const rows = [await reading(7), await reading(14), await reading(17), ...(await normalizing())];
  printTable([["Work", "Peer", "Mortise, ms", "Peer, ms", "Times as fast"], ...rows]);
  if (process.platform === "linux")
    printTable([["Work", "ms", "Times a tenth's time", "Peak MB, a tenth", "Peak MB"], ...(await growth())]);
} finally {
  await close();
  rmSync(folder, { recursive: true, force: true });
}
