// In a process of its own: the time and the peak memory, above that of the loaded bundles, of one task on one file.
import { readFileSync, writeFileSync } from "node:fs";
import { timed } from "../measure.js";
import { loadBundles } from "./load.js";

const [task, path, format] = process.argv.slice(2);
const { formats, normalizers, close } = await loadBundles();
const { DataParser, BaseFileParser, fileSource, readSpotData, writeSpotData } = formats;
const { normalizeQuantiles } = normalizers;
const tasks = {
  async normalize() {
    const data = await readSpotData(path);
    normalizeQuantiles(data);
    await writeSpotData(data, `${path}.out`, format);
  },
  parseBfs: async () => new DataParser(await fileSource(path)).parseNumbers(() => {}),
  async parseBaseFile() {
    const parser = new BaseFileParser();
    parser.setSectionParser("spots", (section) => section.forEachRow((row) => row.number(1)));
    await parser.parse(await fileSource(path));
  },
};

// Linux's high-water mark, reset so that neither the parent's size nor the loading counts.
globalThis.gc();
writeFileSync("/proc/self/clear_refs", "5");
const before = process.memoryUsage.rss();
const milliseconds = await timed(tasks[task]);
const peak = 1024 * /VmHWM:\s+(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1];
console.log(JSON.stringify({ milliseconds, megabytes: (peak - before) / 1e6 }));
await close();
