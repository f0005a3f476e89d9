import { randomBytes } from "node:crypto";
import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { constants, crc32, deflateRawSync } from "node:zlib";
import { expect, test } from "vitest";
import { codeFiles, titled } from "../support/bundles.js";
import { HEAP_OF_256_MB, PACKAGE_URL, run } from "../support/processes.js";
import { deflated, rawZip } from "../support/raw-zip.js";
import { Site } from "../support/site.js";

const MB = 1_000_000;
const CODE = Object.entries(codeFiles("a", "1.0", titled('"large"'))).map((file) => deflated(...file));

/** The same megabyte over and over. A full flush ends on a byte and refers to nothing before, so it can be repeated. */
function repeated(name, megabyte, times) {
  const piece = deflateRawSync(megabyte, { finishFlush: constants.Z_FULL_FLUSH });
  let crc = 0;
  for (let count = 0; count < times; count++) crc = crc32(megabyte, crc);
  return { name, packed: Buffer.concat([...Array(times).fill(piece), deflateRawSync("")]), size: times * MB, crc };
}

/** Runs a host that uses the bundle. Its peak is printed, for docs/limits.md. */
async function expectToRun(site, what, step = "") {
  const script = `
    import { createReadStream, readFileSync } from "node:fs";
    import { createHost } from "${PACKAGE_URL}";
    const point = { id: "app.menu", action: {} };
    const logger = { debug() {}, info() {}, warn() {}, error() {} };
    const host = await createHost({ directory: "plugins", watch: false, logger, points: [point] });
    ${step}
    const titles = Array.from(host.use(point), ({ title }) => title);
    await host.close();
    // On Linux, maxRSS starts at that of the parent process.
    const own = process.platform === "linux" && /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1];
    console.log(JSON.stringify({ titles, megabytes: Math.round((own || process.resourceUsage().maxRSS) * 1024 / 1e6) }));`;
  const flags = [...HEAP_OF_256_MB, "--input-type=module", "-e", script];
  const { status, stdout, stderr } = await run(process.execPath, flags, { cwd: site.root });
  expect(status, stderr).toBe(0);
  const { titles, megabytes } = JSON.parse(stdout);
  console.log(`${what}: ${megabytes} MB resident`);
  expect(titles).toEqual(["large"]);
  expect(megabytes).toBeLessThan(400);
}

const inState = (site, folder) =>
  join(site.stateDirectory, folder, readdirSync(join(site.stateDirectory, folder)).sort()[0]);
const LONG = { timeout: 300_000 };

test("a 6 MB zip of 49,000 small files loads under a 256 MB heap and 400 MB resident", LONG, async () => {
  const small = deflated("", "module.exports = 1;");
  const files = Array.from({ length: 49_000 }, (_, at) => ({ ...small, name: `lib/${at % 100}/${at}.js` }));
  const site = new Site({ "a.zip": rawZip([...CODE, ...files]) });
  expect(statSync(site.path("a.zip")).size).toBeGreaterThan(6 * MB);
  await expectToRun(site, "49,000 files");
  expect(readdirSync(join(inState(site, "cache/unpacked"), "lib/99"))).toHaveLength(490);
});

test("so does a small zip with one entry of 500 MB, also when it is rebuilt after a power cut", LONG, async () => {
  const site = new Site({ "a.zip": rawZip([...CODE, repeated("data", Buffer.alloc(MB, "some text "), 500)]) });
  expect(statSync(site.path("a.zip")).size).toBeLessThan(2 * MB);
  await expectToRun(site, "One entry of 500 MB");
  expect(statSync(join(inState(site, "cache/unpacked"), "data")).size).toBe(500 * MB);

  writeFileSync(inState(site, "copies"), "");
  site.write({ "a.zip": "PK" });
  await expectToRun(site, "Its copy, from its unpacked files");
  expect(statSync(inState(site, "copies")).size).toBeGreaterThan(500 * MB);
});

test("so do many entries that are each just small enough to be inflated whole", LONG, async () => {
  const entry = repeated("", Buffer.alloc(MB), 16);
  const files = Array.from({ length: 31 }, (_, at) => ({ ...entry, name: `data/${at}` }));
  await expectToRun(new Site({ "a.zip": rawZip([...CODE, ...files]) }), "31 entries of 16 MB");
});

test("so does a stream of 200 MB that is given to installFile", LONG, async () => {
  const site = new Site();
  const upload = join(site.root, "upload");
  writeFileSync(upload, rawZip([...CODE, repeated("data", randomBytes(MB), 200)]));
  await expectToRun(site, "A stream of 200 MB", 'await host.installFile("a.zip", createReadStream("upload"));');
  expect(statSync(site.path("a.zip")).size).toBe(statSync(upload).size);
  rmSync(upload);
  expect(readdirSync(join(site.stateDirectory, "tmp"))).toEqual([]);
});
