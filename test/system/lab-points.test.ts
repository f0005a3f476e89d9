import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { codeBundle, MANIFEST, zip } from "../support/bundles.js";
import { all, namesOf, startLab, TABLE } from "../support/lab.js";
import { ROOT } from "../support/processes.js";
import { SAMPLES, tabbed } from "../support/spots.js";
import { listen, WEB } from "../support/web.js";

/** `look` gives text that has `effect` in it while the extension is enabled, and only then. */
async function expectSwitches(lab, id, look, effect) {
  expect(await look(), `with ${id}`).toContain(effect);
  await lab.setEnabled(id, false);
  expect(await look(), `without ${id}`).not.toContain(effect);
  await lab.setEnabled(id, true);
  expect(await look(), `with ${id} again`).toContain(effect);
}

const first = async (resource) => (await all(resource.list()))[0];

test("every shipped bundle runs, and the manual's table has every point with an extension of it", async () => {
  const { admin } = (await startLab()).administrator;
  const bundles = await admin.listBundles();
  expect(bundles.length).toBeGreaterThan(10);
  expect(bundles.filter(({ state, problems }) => state !== "active" || problems.length > 0)).toEqual([]);

  const kindOf = (id) => id.replace(/(toolbar\.(list|item)|tabcontrol\.edit|listcolumn|onsave)\.\w+$/, "$1.<type>");
  const rows = readFileSync(`${ROOT}docs/lab.md`, "utf8").matchAll(/^\| `(…[^`]+)` .*\| `([^`]+)` +\|$/gm);
  const documented = new Map(Array.from(rows, ([, id, example]) => [id.replace("…", "net.sf.basedb."), example]));
  expect(new Set(documented.keys())).toEqual(new Set((await admin.listPoints()).map(({ id }) => kindOf(id))));
  const extensions = await admin.listExtensions();
  for (const [point, example] of documented)
    expect(
      extensions.filter(({ id, pointId }) => id.split(":")[0] === example && kindOf(pointId) === point),
      point,
    ).not.toEqual([]);
});

test("what the page points add goes when they are disabled, and comes back", async () => {
  const lab = await startLab();
  const root = lab.administrator;
  const [experiment, set, sample] = await Promise.all(
    [root.api.experiments, root.api.bioassaySets, root.api.samples].map(first),
  );
  const effects = [
    ["lab-look.newest", "/jobs", "Newest results"],
    ["lab-look.skin", "/jobs", "/extensions/lab-look/teal.css"],
    ["lab-look.import", "/list/experiment", "<span>Import data</span>"],
    ["lab-export.buttons", `/items/${set.id}`, "Download BASEfile"],
    ["lab-export.tool", `/items/${experiment.id}`, `download.servlet?set=${set.id}`],
    ["lab-plots.plots", `/items/${set.id}`, "MA plot of Control 1"],
    ["lab-notes.tab", `/items/${sample.id}/edit`, "Bench notes"],
    ["lab-lists.annotations", "/list/sample", "Dose=10"],
    ["lab-lists.annotations", "/list/sample?export", "\tDose=10\n"],
    ["lab-totp.form", "/login", "One-time code"],
    ["lab-validators.owner", `/items/${sample.id}/overview`, "Owner:"],
  ];
  for (const [id, path, effect] of effects) await expectSwitches(lab, id, () => root.page(path), effect);

  await root.post("/preferences", { start: "lab-look.jobs" });
  await expectSwitches(lab, "lab-look.jobs", async () => (await root.send("/")).location, "/jobs");

  const filtered = async () => `${(await root.page("/list/sample?filter.!x.annotations=Dose=1")).match(/\d+ found/)}`;
  await expectSwitches(lab, "lab-lists.filter", filtered, "0 found");
  expect(await namesOf(root.api.samples.list({ filter: { "!x.annotations": "dose=0" } }))).toHaveLength(2);
  expect((await root.send("/list/sample?filter.!x.annotations=Age")).text).toContain("no annotation type");
});

test("on-save and log managers share the save's transaction, and hear how it ended", async () => {
  const listener = (action) => `import { appendFileSync } from "node:fs";
    const note = (line) => appendFileSync(process.env.LAB_FOLDER + "/heard", line + "\\n");
    export default class { getActions() { return [${action}]; } }`;
  const onSave = `{ onSave({ item }) { note("save " + item.name); if (item.name === "Bug") throw new Error("oops"); },
    onCommit: () => note("commit"), onRollback: () => note("rollback") }`;
  const logger = `{ isLoggable: ({ type, name }) => type === "sample" && !name.includes("synthetic"), getLogManager() { const seen = [];
    return { logChanges: ({ kind }) => seen.push(kind), afterCommit: () => seen.length && note("logged " + seen),
      afterRollback: () => note("unlogged " + seen) }; } }`;
  const lab = await startLab({
    "a.zip": codeBundle("a", "1", listener(onSave), { point: `${WEB}onsave.sample` }),
    "b.zip": codeBundle("b", "1", listener(logger), { point: "net.sf.basedb.core.log-manager" }),
  });
  const root = lab.administrator;
  const id = await root.create("sample", { name: "Liver", "lab-notes.text": "Kept <b>cold</b>" });
  const save = (name, notes) => root.post(`/items/${id}/edit`, { name, "lab-notes.text": notes });
  const history = () => root.page(`/extensions/lab-history/history.servlet?item=${id}`);
  const overview = () => root.page(`/items/${id}/overview`);

  const tooLong = await save("Kidney", "x".repeat(2001));
  expect(tooLong).toMatchObject({ status: 400, text: expect.stringContaining("may have 2000 characters") });
  expect(tooLong.text).toContain("x".repeat(2001));
  expect((await save("Bug", "Lost")).text).toContain("Nothing was saved, because the extension &quot;a.item&quot;");
  expect((await root.api.samples.get(id)).name).toBe("Liver");
  expect(await history()).not.toMatch(/Kidney|Bug/);
  expect(readFileSync(join(lab.root, "heard"), "utf8").trim().split("\n")).toEqual([
    ...["save Liver", "logged create", "commit"],
    ...["save Kidney", "unlogged update", "rollback"],
    ...["save Bug", "unlogged update", "rollback"],
  ]);
  await expectSwitches(lab, "lab-notes.section", overview, "Kept &lt;b&gt;cold");

  let round = 0;
  const saveThen = (look) => async () => {
    await save(`Name ${++round}`, `Note ${round}`);
    return (await look()).replaceAll(`Name ${round}&quot;`, "latest name").replaceAll(`Note ${round}`, "latest note");
  };
  await expectSwitches(lab, "lab-notes.save", saveThen(overview), "latest note");
  await expectSwitches(lab, "lab-history.log", saveThen(history), "→ &quot;latest name");
  await expectSwitches(lab, "lab-history.button", () => root.page(`/items/${id}`), "<span>History</span>");
});

test("a service runs while it is enabled, and has its action", async () => {
  const lab = await startLab();
  const { admin } = lab.administrator;
  const database = lab.database();
  const addExpired = () => database.exec("insert into sessions (token, user_id, expires) values ('old', 1, 0)");
  const expired = () => database.prepare("select token from sessions where expires = 0").all().length;
  await admin.updateExtension({ id: "lab-housekeeping.sweeper", parameters: { minutes: "0.001" } });
  addExpired();
  await vi.waitUntil(() => expired() === 0, 10_000);
  await expectSwitches(
    lab,
    "lab-housekeeping.report",
    async () => JSON.stringify(await admin.listServices()),
    "Report",
  );
  expect(await lab.administrator.page("/extensions/lab-housekeeping/report.servlet")).toContain("removed</dt><dd>1<");

  await lab.setEnabled("lab-housekeeping.sweeper", false);
  addExpired();
  await new Promise((resolve) => setTimeout(resolve, 400));
  expect([expired(), await admin.listServices()]).toEqual([1, []]);
});

test("files are read by URL only from allowed hosts, also after a redirect", async () => {
  const asked = [];
  const other = await listen((request, response) => asked.push(request.url) && response.end("secret"));
  const moves = { "/moved": "/spots.tsv", "/away": `${other}/x`, "/loop": "/loop" };
  const allowed = await listen(({ url }, response) =>
    url === "/spots.tsv"
      ? response.end(TABLE)
      : response.writeHead(moves[url] ? 302 : 404, { location: moves[url] ?? "" }).end(),
  );
  const lab = await startLab();
  const root = lab.administrator;
  const add = (url) => root.upload("/upload", {}, { url });
  expect((await add(`${allowed}/spots.tsv`)).text).toContain("may not be read from 127.0.0.1");

  await root.admin.updateExtension({ id: "lab-http-files.http", parameters: { allowedHost: new URL(allowed).host } });
  const { location } = await add(`${allowed}/moved`);
  for (const [url, message] of [
    [`${allowed}/away`, "may not be read from"],
    [`${allowed}/loop`, "answered 302"],
    [`${allowed}/none`, "answered 404"],
    [`file://${lab.root}/.lab/lab.sqlite`, "No connection manager supports file:"],
  ])
    expect(await add(url)).toMatchObject({ status: 400, text: expect.stringContaining(message) });
  expect([asked, await namesOf(root.api.files.list())]).toEqual([[], ["moved"]]);
  expect((await root.job(root.upload("/import", {}, { file: location.split("/").at(-1) }))).result).toBeDefined();
  await expectSwitches(lab, "lab-http-files.http", async () => (await root.send(`${location}/download`)).text, TABLE);
});

test("validators check files at once or together, reset what they found, and feed a column and a rule", async () => {
  const lab = await startLab();
  const root = lab.administrator;
  const { api } = root;
  const design = await api.arrayDesigns.create({ name: "Design" });
  const raw = await api.rawBioassays.create({ name: "Raw", fields: { arrayDesign: design.id } });
  const put = async (item, type, text) => api.setFile(item, type, (await api.upload("file.txt", text)).id);
  const map = tabbed("ID|External ID", "1|r1", "2|r2");

  expect(await put(design, "Reporter map", "nonsense")).toMatchObject({ valid: false, error: /file.txt/ });
  const features = async () => {
    await api.setFile(design, "Reporter map");
    expect((await api.arrayDesigns.get(design.id)).metadata).toEqual({});
    return JSON.stringify([await put(design, "Reporter map", map), await api.arrayDesigns.get(design.id)]);
  };
  expect(await features()).toMatch(/"valid":true.*"Features":2/);
  await api.setFile(design, "Reporter map");
  await lab.setEnabled("lab-validators.reporter-map", false);
  expect(await features()).not.toMatch(/valid|Features/);
  await lab.setEnabled("lab-validators.reporter-map", true);
  await features();

  await put(raw, "Channel 1", TABLE);
  await put(raw, "Channel 2", TABLE.replace("r3", "r4"));
  expect((await all(api.filesOf(raw))).map(({ error }) => error)).toEqual(
    Array(2).fill(expect.stringContaining("same reporters")),
  );
  await put(raw, "Channel 2", TABLE);
  expect((await all(api.filesOf(raw))).map(({ valid }) => valid)).toEqual([true, true]);

  await expectSwitches(lab, "lab-lists.spots", () => root.page("/list/rawbioassay"), "<td>3</td>");
  for (const id of ["lab-validators.checks", "lab-validators.spot-count"])
    await expectSwitches(lab, id, () => root.page(`/items/${raw.id}/overview`), "3 spots, and the design 2 features");
});

test("plots are drawn once, and go with their set", async () => {
  const lab = await startLab();
  const root = lab.administrator;
  const { id } = await first(root.api.bioassaySets);
  const plot = (kind) => root.send(`/extensions/lab-plots/plot.servlet?set=${id}&kind=${kind}&assay=1`);
  const { text } = await plot("ma");
  expect(text).toMatch(/^<svg.*Control 2/s);
  lab.database().exec("delete from spots");
  expect((await plot("ma")).text).toBe(text);
  expect((await plot("correction")).status).toBe(404);

  const cache = join(lab.root, ".lab/cache", String(id));
  expect(readdirSync(cache)).toHaveLength(1);
  await root.api.bioassaySets.delete(id);
  expect([existsSync(cache), (await plot("ma")).status]).toEqual([false, 404]);
});

test.skipIf(!SAMPLES)("BASE's validation rule manifest runs unchanged", async () => {
  const lab = await startLab({
    "rule.zip": zip({
      [MANIFEST]: readFileSync(join(SAMPLES, "manifests/validationrule.extensions.xml")),
      "net/sf/basedb/examples/extensions/overview/OwnerValidator.js":
        'export class OwnerValidator { static INVALID_URL = { id: "invalid-url", title: "From the sample", severity: "error" }; }',
    }),
  });
  const id = await lab.administrator.create("sample", { name: "Liver", url: "no url" });
  await expectSwitches(
    lab,
    "validationrule.invalid-url",
    () => lab.administrator.page(`/items/${id}/overview`),
    "From the sample",
  );
});
