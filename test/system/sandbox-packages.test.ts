import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MANIFEST, manifest } from "../support/bundles.js";
import { consumer, filesOf, ownVersion, succeed } from "../support/consumer.js";
import { blocks } from "../support/docs.js";
import { INSTALL } from "../support/popular-packages.js";
import { PACKAGE_URL, ROOT, run } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const QUICKJS = "@jitl/quickjs-ng-wasmfile-release-sync";

const DEPENDENCIES = {
  ...{ dayjs: "1.11.23", "decimal.js": "10.6.0", handlebars: "4.7.10", hono: "4.13.28", "js-yaml": "5.6.1" },
  ...{ lodash: "4.18.1", "lodash-es": "4.18.1", "markdown-it": "15.0.3", marked: "18.4.2", nanoid: "5.1.16" },
  ...{ papaparse: "5.7.2", semver: "7.8.6", uuid: "14.0.3", yaml: "2.9.1" },
};

/** By file: its imports, and an expression. */
const USES = {
  "dayjs.js": [
    'import dayjs from "dayjs"; import utc from "dayjs/plugin/utc.js";',
    '(dayjs.extend(utc), dayjs.utc("2020-01-31").add(1, "month").format("D MMM YYYY"))',
  ],
  "decimal.js": ['import Decimal from "decimal.js";', "new Decimal(2).sqrt().toString()"],
  "handlebars.js": [
    'import Handlebars from "handlebars";',
    'Handlebars.compile("{{#each a}}<{{.}}>{{/each}}")({ a: [1, "&"] })',
  ],
  "hono.js": [
    'import { Hono } from "hono";',
    '(await new Hono().get("/:id", (c) => c.json([c.req.param("id"), c.req.query("q")])).request("/7?q=%C3%A9")).text()',
  ],
  "js-yaml.js": ['import { load } from "js-yaml";', 'load("a: [1, {b: true}]")'],
  "lodash.cjs": [
    'const _ = require("lodash");',
    '[_.chunk([1, 2, 3], 2), _.template("<%= a %>")({ a: 1 }), _.cloneDeep({ a: [{}] })]',
  ],
  "lodash-es.js": [
    'import { groupBy, kebabCase } from "lodash-es";',
    '[groupBy([1.1, 1.2, 2], Math.floor), kebabCase("déjà Vu")]',
  ],
  "markdown-it.js": [
    'import markdown from "markdown-it";',
    'markdown({ linkify: true }).render("*a* &copy; example.com")',
  ],
  "marked.js": ['import { marked } from "marked";', 'marked("# A\\n\\n| b |\\n|-|\\n| **c** |")'],
  "nanoid.js": ['import { nanoid } from "nanoid";', "/^[\\w-]{21}$/.test(nanoid())"],
  "papaparse.cjs": ['const Papa = require("papaparse");', "Papa.parse('a,b\\n1,\"x,y\"', { header: true }).data"],
  "semver.cjs": ['const semver = require("semver");', 'semver.maxSatisfying(["1.2.0", "1.3.1", "2.0.0"], "^1.2")'],
  "uuid.js": ['import { v4, v5, version } from "uuid";', '[version(v4()), v5("a", v5.URL)]'],
  "yaml.js": ['import { parse, stringify } from "yaml";', 'stringify(parse("a: &x [1, 2]\\nb: *x"))'],
  "zod.js": ['import { z } from "zod";', 'z.object({ a: z.email() }).safeParse({ a: "no" }).error.issues[0].message'],
};

const TYPESCRIPT = `import { camelCase } from "lodash-es";
  enum Size { Small = 1, Large }
  const twice = (method: () => number) => function (this: unknown): number { return 2 * method.call(this); };
  class Box { constructor(private readonly size: Size) {} @twice area(): number { return this.size; } }
  export async function work(): Promise<unknown[]> {
    const seen: unknown[] = [];
    { using _ = { [Symbol.dispose]: () => void seen.push("disposed") }; }
    return [...seen, new Box(Size.Large).area(), camelCase("a b")];
  }
  export default { work };`;

test("packages of both kinds, and TypeScript, give in a sandbox what they give outside", async () => {
  const folder = temporaryFolder();
  const files = { "typed.ts": TYPESCRIPT };
  for (const [name, [imports, work]] of Object.entries(USES))
    files[name] =
      `${imports} ${name.endsWith(".cjs") ? "exports.default =" : "export default"} { work: async () => ${work} };`;
  const names = Object.keys(files);
  const body = names.map((name) => `<extension id="${name}" extends="work" action="./${name}"/>`).join("\n");
  const bundle = writeFiles(join(folder, "bundle"), {
    ...files,
    "package.json": JSON.stringify({ type: "module", dependencies: DEPENDENCIES }),
    [MANIFEST]: manifest(body, { id: "packages" }),
  });
  writeFiles(folder, {
    "plugins/.keep": "",
    "host.mjs": `import { createHost } from "${PACKAGE_URL}";
      const points = [{ id: "work", action: {}, timeout: 60_000, failClosed: true }];
      const isolation = process.argv[2];
      const host = await createHost({ directory: "plugins", stateDirectory: isolation, points, isolation, watch: false });
      for (const { id } of host.pending()) await host.install(id);
      const results = await host.useAsync("work").call(async (one, { extension }) => [extension.id, await one.work()]);
      console.log(JSON.stringify(Object.fromEntries(results)));
      await host.close();`,
  });
  await succeed(bundle, "npm", INSTALL);
  const node = async (...args) => (await succeed(folder, process.execPath, args)).stdout.trim().split("\n").at(-1);
  await node(join(ROOT, "dist/cli/main.js"), "pack", "bundle", "--out", "plugins/packages.zip");
  const outside = JSON.parse(await node("host.mjs", "none"));
  expect(Object.keys(outside).toSorted()).toEqual(names.toSorted());
  expect(JSON.parse(await node("host.mjs", "sandbox"))).toEqual(outside);
}, 400_000);

describe("in a project that has installed the package", () => {
  const project = consumer();

  test("the manual's host says what to install, and then runs", async () => {
    project.write(
      filesOf("docs/sandbox.md", ["host.mjs", "plugins/shout/META-INF/extensions.xml", "plugins/shout/index.mjs"]),
    );
    const [command] = blocks("docs/sandbox.md", "sh", 1);
    const without = await run(process.execPath, ["host.mjs"], { cwd: project.folder });
    expect(without.status).toBe(1);
    expect(without.stderr).toContain(
      `A sandbox needs QuickJS, which is not installed. In the host's project, run: ${command.trim()}`,
    );
    expect(command).toContain(`${QUICKJS}@${ownVersion(QUICKJS).replace(/\.\d+$/, "")}`);
    await succeed(project.folder, "npm", [...INSTALL, command.trim().split(" ").at(-1)]);
    expect((await project.node(["host.mjs"])).stdout).toMatch(/^HELLO, ADA!$/m);
  }, 400_000);
});
