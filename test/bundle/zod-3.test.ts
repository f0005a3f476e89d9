import { expect, test } from "vitest";
import { codeBundle, extension, MANIFEST, manifest, titled, zip } from "../support/bundles.js";
import { definition, JobSite, owner } from "../support/jobs.js";
import { startSite } from "../support/site.js";

const ZOD = 'import { z } from "zod/v3";';

function taking(shape, parameters) {
  const members = `static parameters = ${shape}; constructor(given) { this.given = given; }`;
  return startSite({
    "a.zip": codeBundle("a", "1.0", ZOD + titled("JSON.stringify(this.given)", members), { parameters }),
  });
}

test.each([
  ["z.string()", "007", "007"],
  ["z.number().int().positive()", "7", 7],
  ["z.boolean().nullable()", "yes", true],
  ["z.date().transform((date) => date.getUTCFullYear())", "2030-01-31", 2030],
  ["z.bigint().transform(String)", "12", "12"],
  ["z.array(z.number()).readonly()", "1</v><v>2", [1, 2]],
  ["z.tuple([z.number(), z.number()])", "1</v><v>2", [1, 2]],
  ["z.union([z.literal(1), z.boolean()])", "true", true],
  ['z.nativeEnum({ 0: "A", A: 0 })', "0", 0],
  ["z.record(z.number())", '{"a":1}', { a: 1 }],
  ['z.lazy(() => z.number().brand("rows"))', "3", 3],
  ['z.preprocess((text) => text.split(","), z.array(z.string()))', "a,b", ["a", "b"]],
  ["z.string().pipe(z.coerce.number())", "5", 5],
  ["z.number().catch(1)", "5", 5],
  ["z.any()", "5", "5"],
  // Zod 4 would not put the default through the transform.
  ['z.string().transform((text) => text.length).default("four")', undefined, 4],
])("a factory's parameter may be zod 3's %s", async (field, text, value) => {
  const site = await taking(`z.object({ v: ${field} })`, text === undefined ? "" : `<v>${text}</v>`);
  expect([site.titles(), site.problems()]).toEqual([[JSON.stringify({ v: value })], []]);
});

test("a refinement of zod 3 refuses a factory's parameters in its own words", async () => {
  const site = await taking('z.object({ v: z.number() }).refine(({ v }) => v < 5, "too many")', "<v>7</v>");
  expect([site.titles(), site.problems()]).toMatchObject([
    [],
    [{ code: "INVALID_PARAMETER", message: expect.stringContaining("the class (too many)") }],
  ]);
});

test("a contract of zod 3 types fixed actions, and goes on refusing by its own rules however busy it is", async () => {
  const point = '<extension-point id="a.point"><action-class>./contract.js</action-class></extension-point>';
  const fixed = extension("a.fixed", "FixedActionFactory", "<size>2</size>", { point: "a.point" });
  const site = await startSite({
    "a.zip": codeBundle("a", "1.0", "export default class { getActions({ client }) { return [client]; } }", {
      point: "a.point",
      body: point + fixed,
      files: { "contract.js": `${ZOD} export default z.object({ size: z.number().refine((n) => n % 2 === 0) });` },
    }),
  });
  const sizes = (size) =>
    site.host
      .use("a.point", { size })
      .toArray()
      .map((action) => action.size)
      .sort();
  for (let use = 0; use < 1100; use++) sizes(4);
  expect([sizes(4), sizes(3)]).toEqual([[2, 4], [2]]);
});

const plugin = (shape) => ({
  "a.zip": zip({
    [MANIFEST]: manifest(definition("A"), { id: "a" }),
    "index.js": `${ZOD} import { fileParameter } from "mortise/jobs";
      export class A { static parameters = ${shape}; run({ parameters }, response) { response.setDone("", parameters); } }`,
  }),
});

test("a plug-in's parameters of zod 3 make its form, check the answers and reach its job", async () => {
  const site = await new JobSite(
    plugin(`z.object({ to: z.number().int().min(1).max(9).describe("Where").refine((n) => n !== 4, "Not four"),
      kind: z.enum(["a", "b"]).default("a"), day: z.date().transform((date) => date.getUTCDate()) })`),
  ).startJobs();
  const { forms } = await site.jobs.dialogue({ pluginId: "A", owner });
  expect(forms[0].parameters).toMatchObject([
    { name: "to", type: "integer", min: 1, max: 9, required: true, description: "Where" },
    { name: "kind", type: "string", default: "a", required: false },
    { name: "day", type: "date" },
  ]);
  await expect(site.submit("A", { parameters: { to: "4", day: "2030-01-31" } })).rejects.toThrow("Not four");
  const { result } = await site.run("A", { parameters: { to: "3", day: "2030-01-31" } });
  expect(result).toEqual({ to: 3, kind: "a", day: 31 });
});

test("a field of zod 4 in a schema of zod 3 is refused with the fix", async () => {
  const site = await new JobSite(plugin("z.object({ input: fileParameter() })")).startJobs();
  await expect(site.submit("A")).rejects.toThrow(/fileParameter.*"zod": "\^4".*package\.json/);
});

test("code for zod 4 in a bundle that asks for zod 3 is told the fix", async () => {
  const files = {
    "package.json": '{ "dependencies": { "zod": "^3" } }',
    "node_modules/zod/package.json": '{ "name": "zod", "version": "3.23.8" }',
    "node_modules/zod/index.js": "exports.z = {};",
  };
  const site = await startSite({
    "a.zip": codeBundle("a", "1.0", `import { z } from "zod"; z.int(); ${titled('""')}`, { files }),
  });
  site.titles();
  expect(site.problems()[0].message).toMatch(/zod 3\.23\.8.*"zod": "\^4".*\.int is not a function/);
});
