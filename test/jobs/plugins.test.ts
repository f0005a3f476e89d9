import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { filesIn } from "mortise/jobs";
import { describe, expect, test } from "vitest";
import { MANIFEST, manifest, zip } from "../support/bundles.js";
import { definition, ECHO, JobSite, owner, pluginBundle, running, TWO_STEPS } from "../support/jobs.js";
import { writeFiles } from "../support/site.js";

function site(classes, options = { slots: 0 }, bundleOptions = {}) {
  return new JobSite({ "tools.zip": pluginBundle(classes, bundleOptions) }).startJobs(options);
}

const asking = (parameters) =>
  `getRequestInformation() { return { parameters: ${JSON.stringify(parameters)} }; } ${ECHO}`;

test("a plug-in describes itself by static properties or by BASE's methods, and its settings are read", async () => {
  const settings =
    '<settings><property name="everyone-use">1</property><property name="deprecated">0</property></settings>';
  const code = `export class A { static mainType = "IMPORT"; static permissions = [{ item: "sample", permission: "write" }]; run() {} }
    export class B { getMainType() { return "ANALYZE"; } requiresConfiguration() { return true; }
      getGuiContexts() { return new Set([{ item: "sample", type: "LIST" }]); } run() {} }
    export class C { static mainType = "analyse"; run() {} }`;
  const xml = manifest(definition("A", undefined, settings) + definition("B") + definition("C"));
  const one = await new JobSite({ "a.zip": zip({ [MANIFEST]: xml, "index.js": code }) }).startJobs({
    mayUse: (who, { everyoneUse }) => everyoneUse || who === "root",
  });
  expect(await one.jobs.plugins.list()).toMatchObject([
    { id: "A", mainType: "IMPORT", everyoneUse: true, deprecated: false, permissions: [{ permission: "write" }] },
    { id: "B", mainType: "ANALYZE", everyoneUse: false, supportsConfigurations: true, guiContexts: [{ type: "LIST" }] },
  ]);
  expect(one.faults[0].error.message).toMatch(/a\.zip\/META-INF\/extensions\.xml:3: .*mainType/);
  expect((await one.jobs.plugins.list({ owner })).map(({ id }) => id)).toEqual(["A"]);
  await expect(one.submit("B")).rejects.toMatchObject({ code: "FORBIDDEN" });
  await expect(one.submit("a")).rejects.toThrow('Did you mean "A"?');
});

test("an update whose plug-in does not load is refused", async () => {
  const one = await site({ Echo: ECHO });
  await one.change({ "tools.zip": pluginBundle({ Echo: "" }, { version: "2.0" }) });
  expect([one.states(), one.codes()]).toEqual([["tools.zip 1.0 active"], ["INVALID_PLUGIN"]]);
});

describe("a dialogue", () => {
  test("of several steps uses one instance, and stores nothing before setDone", async () => {
    const one = await site({ Draw: TWO_STEPS }, {});
    const talk = (...steps) => one.jobs.dialogue({ pluginId: "Draw", owner, steps });
    expect(await talk()).toMatchObject({ done: false, errors: [], forms: [{ title: "Choose a shape" }] });
    expect((await talk({ shape: "circle" })).forms[1]).toMatchObject({ command: "size", title: "Size of the circle" });
    expect((await talk({ shape: "circle" }, { size: 13 })).errors).toEqual([
      { message: "That will not do." },
      { parameter: "size", message: "Unlucky." },
    ]);
    expect((await talk({ shape: "circle" }, { size: 3 })).done).toBe(true);
    await expect(one.submit("Draw", { steps: [{ shape: "circle" }] })).rejects.toThrow("Step 2");
    expect(await one.jobs.list()).toEqual([]);

    const job = await one.run("Draw", { parameters: { shape: "square", size: "7" } });
    expect([job.message, job.estimatedTime, job.parameters]).toEqual([
      "square of 7",
      "LONG",
      { wait: false, figure: "square of 7" },
    ]);
  });

  test("converts text by each parameter's type, and names what is wrong with each", async () => {
    const cases = [
      [{ type: "string", maxLength: 3 }, "007", "007", "long", /at most 3 characters/],
      [{ type: "integer", min: 1 }, " 12 ", 12, "1.5", /whole number/],
      [{ type: "float", max: 2 }, "1.5", 1.5, "2.1", /at most 2/],
      [{ type: "float" }, "1e3", 1000, "1,5", /decimal number/],
      [{ type: "boolean" }, "Yes", true, "maybe", /one of 1, true/],
      [{ type: "date", min: "2030-01-01" }, "2030-02-28", "2030-02-28T00:00:00.000Z", "2030-02-30", /a date such/],
      [{ type: "integer", options: [1, { value: 2, label: "Two" }] }, "2", 2, "3", /one of 1, 2/],
      [{ type: "integer", multiple: 2 }, "4", [4], [1, 2, 3], /at most 2 values/],
      [{ type: "string", required: true }, "x", "x", "", /required/],
      [{ type: "string", default: "usual" }, undefined, "usual", ["a", "b"], /one value/],
      [{ type: "item", itemType: "sample" }, 7, "7", "8", /one of 7/],
    ];
    const column = (index) => Object.fromEntries(cases.map((row, n) => [`p${n}`, row[index]]));
    const items = (who, type) => (who === owner && type === "sample" ? [{ value: 7, label: "Liver" }] : []);
    const one = await site(
      { All: asking(cases.map(([type], n) => ({ name: `p${n}`, ...type }))) },
      { slots: 0, items },
    );
    expect((await one.submit("All", { parameters: column(1) })).parameters).toEqual(column(2));
    expect((await one.jobs.dialogue({ pluginId: "All", owner, parameters: column(3) })).errors).toEqual(
      cases.map((row, n) => ({ parameter: `p${n}`, message: expect.stringMatching(row[4]) })),
    );
    await expect(one.submit("All", { parameters: { ...column(1), p11: 1 } })).rejects.toThrow(/no parameter "p11"/);
  });

  test("is made from a zod schema, whose refinements and transforms hold", async () => {
    const Short = `static parameters = z.object({
      size: z.int().min(1).max(9).default(2).meta({ title: "Size", section: "Main" }),
      mode: z.enum(["a", "b"]).optional().describe("How"),
      words: z.string().transform((text) => text.split(" ")),
      tags: z.array(z.number()).optional(),
      nested: z.object({ a: z.number() }).optional(),
    }).refine(({ size, mode }) => !(size === 9 && mode), "Not both."); ${ECHO}`;
    const one = await site({ Short }, {});
    expect((await one.jobs.dialogue({ pluginId: "Short", owner })).forms[0].parameters).toMatchObject([
      { section: "Main" },
      { name: "size", type: "integer", label: "Size", min: 1, max: 9, default: 2, required: false },
      { name: "mode", type: "string", options: ["a", "b"], description: "How" },
      { name: "words", type: "string", required: true },
      { name: "tags", type: "float", multiple: true },
      { name: "nested", type: "json" },
    ]);
    await expect(one.submit("Short", { parameters: { size: 9, mode: "a", words: "x" } })).rejects.toThrow("Not both.");
    const { result } = await one.run("Short", { parameters: { words: "x y", tags: "1", nested: '{"a":1}' } });
    expect(result).toEqual({ size: 2, words: ["x", "y"], tags: [1], nested: { a: 1 } });
  });

  test.each([
    [`configure() {} ${ECHO}`, /gave no response/],
    [`configure() { throw new Error("oops"); } ${ECHO}`, /configure\(\) of "Bad" threw: oops/],
    [`configure(a, b, response) { response.setContinue("next"); } ${ECHO}`, /gives nothing for that command/],
    [`configure(a, b, response) { response.setContinue("next"); } ${asking([])}`, /not ended after 100 steps/],
    [asking([{ name: "a", type: "text" }]), /parameter 1, type/],
    [`getRequestInformation() { return { parameters: [], page: "form.html" }; } ${ECHO}`, /resources\/form\.html/],
  ])("that a plug-in gets wrong names the mistake (%#)", async (Bad, message) => {
    await expect((await site({ Bad })).submit("Bad")).rejects.toThrow(message);
  });
});

test("no file parameter leads out of its owner's folder", async () => {
  const one = new JobSite({
    "tools.zip": pluginBundle({
      Files: asking([
        { name: "file", type: "file" },
        { name: "path", type: "path" },
      ]),
    }),
  });
  const own = writeFiles(join(one.root, "files", owner), { "mine.txt": "", "../other/theirs.txt": "" });
  symlinkSync("../other", join(own, "link"));
  symlinkSync("../other/new.txt", join(own, "dangling"));
  await one.startJobs({ slots: 0, files: filesIn((who) => join(one.root, "files", who)) });
  for (const name of [
    "../other/theirs.txt",
    join(own, "mine.txt"),
    "link/theirs.txt",
    "link/new.txt",
    "dangling",
    ".",
  ]) {
    for (const kind of ["file", "path"])
      await expect(one.submit("Files", { parameters: { [kind]: name } })).rejects.toThrow("outside your files");
  }
  await expect(one.submit("Files", { parameters: { file: "gone.txt" } })).rejects.toThrow('"gone.txt" does not exist');
  expect((await one.submit("Files", { parameters: { file: "mine.txt", path: "new.txt" } })).status).toBe("WAITING");
});

test("plug-ins are offered by context and by what a file holds, with each configuration that suits", async () => {
  const contexts = 'static guiContexts = [{ item: "sample", type: "ITEM" }];';
  const one = new JobSite({
    "tools.zip": pluginBundle({
      Picky: `${contexts} isInContext(context, item) { return item.empty ? "It is empty." : null; }
        static parameters = z.object({ sample: jobs.itemParameter("sample") }); ${ECHO}`,
      Broken: `${contexts} isInContext() { throw new Error("oops"); } ${ECHO}`,
      Reader: `static mainType = "IMPORT"; static requiresConfiguration = true;
        static configurationParameters = z.object({ magic: z.string() });
        isImportable({ head }) { return String(head).startsWith(this.configuration.magic); } ${ECHO}`,
    }),
  });
  await one.startJobs({ slots: 0, files: filesIn(writeFiles(join(one.root, "files"), { "a.txt": "BASEfile\n" })) });
  const { plugins, configurations } = one.jobs;
  const context = { item: "sample", type: "ITEM", id: "4" };
  expect(await plugins.inContext(owner, context, {})).toMatchObject([{ plugin: { id: "Picky" } }]);
  expect([await plugins.inContext(owner, context, { empty: true }), one.faults[0].extensionId]).toEqual([[], "Broken"]);
  expect((await one.submit("Picky", { context })).parameters).toEqual({ sample: "4" });

  for (const magic of ["BFS", "BASE"])
    await configurations.create({ pluginId: "Reader", name: magic, owner, parameters: { magic } });
  expect(await plugins.detect(owner, "a.txt")).toMatchObject([{ plugin: { id: "Reader" }, configurationName: "BASE" }]);
});

test("a job's process gets the host's modules from its set-up module, which can also wrap the plug-in", async () => {
  const Uses = `static permissions = [{ item: "sample", permission: "read" }];
    ${running('response.setDone([require("probe").where, request.session.host, request.parameters.extra, typeof require("mortise/web").html].join());')}`;
  const one = new JobSite({ "tools.zip": pluginBundle({ Uses }) });
  const setup = join(one.root, "setup.mjs");
  writeFileSync(
    setup,
    `export const shared = { probe: { where: "set-up" } };
    export async function aroundJob(job, { run }) {
      const { message } = await run({ host: job.permissions[0].permission, parameters: { extra: job.owner } });
      return { message, result: job.workDirectory };
    }`,
  );
  const { message, result } = await (await one.startJobs({ setup })).run("Uses");
  expect([message, existsSync(result)]).toEqual([`set-up,read,${owner},function`, false]);
});

test("progress is throttled, and of a flood of output the start and the end are kept", async () => {
  const Noisy = running(`for (let i = 0; i < 2e6; i++) progress.display(i / 2e4, "At " + i);
    for (let i = 0; i < 1e5; i++) console.log("line " + i); response.setDone();`);
  const one = await site({ Noisy }, {});
  let changes = 0;
  one.jobs.on("change", () => changes++);
  const log = await one.jobs.log((await one.run("Noisy")).id);
  expect(log).toMatch(/^line 0\n.*characters left out.*line 99999\n$/s);
  expect([log.length < 300_000, changes < 250]).toEqual([true, true]);
});

test("a job database that is damaged or too new makes jobs unavailable, and is left as it is", async () => {
  const one = await site({ Echo: ECHO });
  const file = join(one.stateDirectory, "jobs.sqlite");
  await one.host.close();
  new Database(file).exec("update format set version = 99");
  await one.startJobs();
  expect(one.host.manager.problems).toMatchObject([{ code: "STATE_TOO_NEW", file }]);
  await expect(one.submit("Echo")).rejects.toMatchObject({ code: "STATE_TOO_NEW" });
  expect(new Database(file).prepare("select version from format").all()).toEqual([{ version: 99 }]);

  const other = new JobSite();
  const notes = join(other.stateDirectory, "jobs.sqlite");
  mkdirSync(other.stateDirectory);
  writeFileSync(notes, "not a database, but somebody's notes");
  await other.startJobs();
  expect(other.host.manager.problems).toMatchObject([{ code: "STATE_DAMAGED", file: notes }]);
  await expect(other.jobs.list()).rejects.toMatchObject({ code: "STATE_DAMAGED" });
  expect(readFileSync(notes, "utf8")).toContain("somebody's notes");
});
