import { expect, test } from "vitest";
import { ECHO, JobSite, owner, pluginBundle } from "../support/jobs.js";

const start = (schema) =>
  new JobSite({ "tools.zip": pluginBundle({ Echo: `static parameters = ${schema}; ${ECHO}` }) }).startJobs();

test("a form sees the types behind preprocessors, ids and null, and takes a record as JSON", async () => {
  const site = await start(`z.object({
    rows: z.preprocess((rows) => Math.min(rows, 10), z.int()),
    weights: z.record(z.string(), z.number()),
    code: z.string().nullable(),
    sizes: z.array(z.number().meta({ id: "Size" })),
  }).meta({ id: "Parameters" })`);
  const { forms } = await site.jobs.dialogue({ pluginId: "Echo", owner, steps: [] });
  expect(forms[0].parameters.map(({ type }) => type)).toEqual(["integer", "json", "string", "float"]);
  const parameters = { rows: "99", weights: '{"a": 0.5}', code: "12", sizes: ["1.5"] };
  const { result } = await site.run("Echo", { parameters });
  expect(result).toEqual({ rows: 10, weights: { a: 0.5 }, code: "12", sizes: [1.5] });
});

test("the whole object may be preprocessed", async () => {
  const site = await start("z.preprocess(({ to }) => ({ to: to * 2 }), z.object({ to: z.int() }))");
  expect((await site.run("Echo", { parameters: { to: "4" } })).result).toEqual({ to: 8 });
});
