import { expect, test } from "vitest";
import { extension, factory, fixed, MANIFEST, manifest, zip } from "../support/bundles.js";
import { HEAP_OF_256_MB, PACKAGE_URL, run } from "../support/processes.js";
import { Site } from "../support/site.js";

const HOST = `
  import { createHost } from "${PACKAGE_URL}";
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const host = await createHost({ directory: "plugins", watch: false, logger, points: [{ id: "app.menu", action: {} }] });
  const [{ state, problems }] = host.bundles();
  const said = problems.slice(0, 1).map(({ code, message }) => code + " " + message.slice(0, 500));
  console.log(JSON.stringify({ outcome: [state, ...said].join(" "), megabytes: process.resourceUsage().maxRSS / 1024 }));
  await host.close();`;

const BYTES = 4_150_000;

/** As many pieces as fit in a manifest of nearly the largest size, or `most` of them. */
function fill(piece, most = Number.POSITIVE_INFINITY) {
  let text = "";
  for (let index = 0; text.length < BYTES && index < most; index++)
    text += typeof piece === "string" ? piece : piece(index.toString(36));
  return text;
}

const withParameters = (text, id = "e") => extension(id, "FixedActionFactory", text);
const titled = (text) => manifest(fixed("e", text));
const inherited = (length) => `<extensions><about><description>${"a".repeat(length)}</description></about>
  ${fill((id) => fixed(id, "a", { extra: "<about/>" }), 10_000)}</extensions>`;
const extending = (points) =>
  manifest(
    `<extension id="e"><extends>${fill((id) => `<ref>p${id}</ref>`, points)}</extends>${factory("FixedActionFactory")}</extension>`,
  );
const NODES = /LIMIT_EXCEEDED .*elements, attributes and comments.*limits\.manifestBytes/;
const RUNS = /^active$/;

test.each([
  ["a million parameters", () => manifest(withParameters(fill("<a/>"))), /LIMIT_EXCEEDED .*:3: .*limits\.parameters/],
  [
    "a million parameters over many factories",
    () => manifest(fill((id) => withParameters("<a/>".repeat(999), id))),
    NODES,
  ],
  ["a million unknown elements", () => manifest(fill("<a/>")), NODES],
  ["a million elements in a parameter", () => titled(fill("<a/>")), NODES],
  ["nothing but attributes", () => manifest(`<main${fill((name) => ` _${name}=""`)}/>`), NODES],
  ["nothing but extension tags", () => manifest(fill("<extension />")), NODES],
  ["nothing but comments", () => titled(fill("a<!---->")), NODES],
  ["nothing but instructions", () => titled(fill("<?a?>")), NODES],
  ["nothing but CDATA sections", () => titled(fill("<![CDATA[]]>")), NODES],
  [
    "nearly too many unknown elements",
    () => manifest(fill((name) => `<_${name}>some text</_${name}>`, 209_000)),
    /INVALID_MANIFEST/,
  ],
  [
    "nearly too many attributes",
    () => manifest(`<main${fill((name) => ` _${name}="0123456789"`, 209_000)}/>`),
    /INVALID_MANIFEST/,
  ],
  [
    "nearly too many parameters",
    () => manifest(fill((id) => withParameters("<a>0123456789ab</a>".repeat(999), id), 208)),
    RUNS,
  ],
  ["nothing but extensions", () => manifest(fill((id) => fixed(id, "a"))), RUNS],
  ["a million references", () => titled(fill("&lt;")), RUNS],
  ["one long text", () => titled(fill("text")), RUNS],
  ["one long attribute", () => manifest(`<main a="${fill("text")}"/>`), /INVALID_MANIFEST/],
  ["one long name", () => manifest(`<${fill("name")}/>`), /INVALID_MANIFEST/],
  ["one long DOCTYPE", () => `<!DOCTYPE ${fill("name")}>${titled("a")}`, RUNS],
  ["one long CDATA section of spaces", () => titled(`<![CDATA[${fill("    ")}]]>`), RUNS],
  [
    "four million lines",
    () => manifest(fixed("e", "a", { extra: `<about><description>a${fill("\n\n\n\n")}a</description></about>` })),
    RUNS,
  ],
  ["a long description that many extensions inherit", () => inherited(2_000_000), /LIMIT_EXCEEDED .*inherits/],
  ["nearly too much inherited text", () => inherited(1600), RUNS],
  [
    "a long id-base for many extensions",
    () => `<extensions id-base="${"a".repeat(2_000_000)}">${fill((id) => fixed(id, "a"), 10_000)}</extensions>`,
    /INVALID_MANIFEST/,
  ],
  ["one extension of 200,000 points", () => extending(200_000), /LIMIT_EXCEEDED .*<ref>/],
  ["one extension of nearly too many points", () => extending(52_000), /^active/],
  ["a million open tags", () => manifest(fill("<a  ")), /INVALID_XML/],
])(
  "a 4 MB manifest with %s is judged under a 256 MB heap and 400 MB resident",
  async (_name, xml, outcome) => {
    const site = new Site({ "large.zip": zip({ [MANIFEST]: xml() }) });
    const flags = [...HEAP_OF_256_MB, "--input-type=module", "-e", HOST];
    const { status, stdout, stderr } = await run(process.execPath, flags, { cwd: site.root, timeout: 60_000 });
    expect(status, stderr).toBe(0);
    expect(JSON.parse(stdout).outcome).toMatch(outcome);
    expect(JSON.parse(stdout).megabytes).toBeLessThan(400);
  },
  90_000,
);
