import { describe, expect, test, vi } from "vitest";
import { pluginBundle, usePostgres } from "../support/jobs.js";
import { all, namesOf, startLab, TABLE } from "../support/lab.js";
import { tabbed } from "../support/spots.js";

const postgres = usePostgres();

/** An analysis plug-in that first copies its source, whole, to where its result belongs. */
const analysis = (then, permissions = "[]") => `
  static mainType = "ANALYZE"; static guiContexts = [{ item: "bioassayset", type: "ITEM" }]; static permissions = ${permissions};
  static parameters = z.object({ input: jobs.fileParameter(), output: jobs.pathParameter() });
  async run({ parameters: { input, output }, signal }, response, progress) { fs.copyFileSync(input, output); ${then} }`;

const PLUGINS = pluginBundle(
  {
    Throws: analysis('throw new Error("It broke");'),
    Exits: analysis("process.exit(3);"),
    Garbles:
      analysis(`const data = fs.readFileSync(output, "utf8").match(/^sdata\\d+\\t(.*)$/gm).at(-1).split("\\t")[1];
      fs.writeFileSync(output.replace("result.txt", data), "1\\nwords\\n3\\n"); response.setDone("Garbled");`),
    Waits: analysis('progress.display(10, "Waiting now"); await once(signal, "abort"); response.setDone("Late");'),
    Reads: analysis(
      "response.setDone('Saw ' + [...new Set((await findItems(this.session.host, {})).map((one) => one.type + one.permission))]);",
      '[{ item: "sample", permission: "read" }]',
    ),
  },
  { head: 'import { findItems } from "lab";' },
);

describe.each(["SQLite", "PostgreSQL"])("on %s", (kind) => {
  const start = async (files) =>
    startLab(files, kind === "SQLite" ? {} : { LAB_DATABASE_URL: await postgres.createDatabase() });

  test("a table is imported, normalized into a child set on the same cube, and downloaded", async () => {
    const lab = await start();
    const user = await lab.addUser("someone");
    const source = await user.api.bioassaySets.get((await user.importTable()).result);
    expect(source).toMatchObject({ name: "spots", fields: { reporters: 3, assays: 2, channels: 1 } });
    expect(await user.page(`/items/${source.id}`)).toContain("/run/QuantileNormalization");

    const run = `/items/${source.id}/run/QuantileNormalization`;
    expect(await user.page(run)).not.toContain("parameter:input");
    const { result } = await user.job(user.post(run, { "parameter:average": "arithmetic" }));
    const child = await user.api.bioassaySets.get(result);
    expect(child).toMatchObject({ rootId: source.rootId, fields: { dataCube: source.fields.dataCube } });
    expect(await user.page(`/items/${result}`)).toContain("Correction factor of B");
    const table = await user.page(`/extensions/lab-export/download.servlet?set=${result}&format=tsv`);
    expect(table.split("\n").slice(1).join("\n")).toBe(tabbed("r1|5.5|11", "r2|11|5.5", "r3|31.5|31.5"));
    const history = () => user.page(`/extensions/lab-history/history.servlet?item=${source.rootId}`);
    await expect.poll(history, { timeout: 10_000 }).toContain(`User someone</td><td>created ${child.name}`);

    await user.api.bioassaySets.delete(source.id);
    expect(await namesOf(user.api.bioassaySets.list())).toEqual([]);
  }, 120_000);

  test("a job that fails, crashes, writes nonsense or is aborted leaves nothing behind", async () => {
    const root = (await start({ "tools.zip": PLUGINS })).administrator;
    const { result } = await root.importTable();
    const everything = () =>
      Promise.all(["experiment", "transformation", "bioassayset"].map((type) => root.page(`/list/${type}?export`)));
    const before = await everything();
    const run = (plugin) => root.post(`/items/${result}/run/${plugin}`);

    expect((await root.job(run("Throws"))).text).toContain("It broke");
    expect((await root.job(run("Exits"))).text).toContain("badge error");
    expect((await root.job(run("Garbles"))).text).toMatch(/line 2\b.*words/);
    const waiting = await run("Waits");
    await vi.waitFor(async () => expect(await root.page(waiting.location)).toContain("Waiting now"), 30_000);
    await root.post(`${waiting.location}/abort`);
    expect((await root.job(waiting)).text).toContain("badge aborted");
    expect((await root.importTable(`${TABLE}r4\t1\tmany\n`)).text).toMatch(/>spots.tsv, line 5\b.*many/);
    expect(await everything()).toEqual(before);
  }, 120_000);
});

test("a plug-in gets only the permissions that it asks for, and only users who may use it", async () => {
  const lab = await startLab({ "tools.zip": PLUGINS });
  const root = lab.administrator;
  const { result } = await root.importTable();
  expect((await root.job(root.post(`/items/${result}/run/Reads`))).text).toContain("Saw sample1<");

  const user = await lab.addUser("someone");
  const own = (await user.importTable()).result;
  expect(await user.page(`/items/${own}`)).not.toContain("/run/Reads");
  expect((await user.post(`/items/${own}/run/Reads`)).status).toBe(404);
});

test("a BFS is imported from its files together, and what no importer knows is refused and not kept", async () => {
  const root = (await startLab()).administrator;
  const bfs = {
    "rows.txt": tabbed("ID|External ID", "1|r1", "2|r2"),
    "assays.txt": tabbed("ID|Name", "1|Only"),
    "set.txt": tabbed(
      "BFSformat|serial",
      "[files]",
      "rdata|rows.txt",
      "pdata|assays.txt",
      "sdata1|one.txt",
      "[sdata]",
      "Ch 1|float",
      "[settings]",
      "new-data-cube|1",
    ),
    "one.txt": "4\n5\n",
  };
  const { result, text } = await root.job(root.upload("/import", bfs));
  expect(result, text).toBeDefined();
  expect((await all(root.api.reportersOf(result))).map(({ properties }) => properties["External ID"])).toEqual([
    "r1",
    "r2",
  ]);

  const refused = await root.upload("/import", { "photo.png": Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 0, 1]) });
  expect(refused).toMatchObject({ status: 400, text: expect.stringContaining("No importer knows photo.png") });
  expect(await namesOf(root.api.files.list())).toEqual(Object.keys(bfs));
});
