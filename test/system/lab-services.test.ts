import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { all, namesOf, PASSWORD, startLab, TABLE } from "../support/lab.js";

test("the client logs in, and creates, gets, changes in part and deletes resources and sub-resources", async () => {
  const lab = await startLab();
  await lab.addUser("someone");
  const { api } = lab.visitor();
  await expect(api.login("someone", "guess")).rejects.toMatchObject({ status: 401 });
  await api.login("someone", PASSWORD);
  expect(await api.keepAlive()).toMatchObject({ user: { login: "someone" }, idleSeconds: 3600 });

  const sample = await api.samples.create({
    name: "Liver",
    fields: { organism: "Mouse", quantity: 2, externalId: "x" },
  });
  const changed = await api.samples.update(sample.id, { fields: { quantity: 3, externalId: null } });
  expect([changed.name, changed.fields]).toEqual(["Liver", { organism: "Mouse", quantity: 3 }]);
  await expect(api.samples.update(sample.id, { name: "Stale", version: sample.version })).rejects.toMatchObject({
    status: 409,
  });
  await expect(api.samples.create({ name: "x", fields: { quantity: -1 } })).rejects.toThrow(/quantity/);

  const [dose] = await all(api.annotationTypes.list());
  await expect(api.annotate(sample, dose.id, "much")).rejects.toThrow(/Dose.*number/);
  expect(await api.annotate(sample, dose.id, 5)).toEqual({ typeId: dose.id, name: "Dose", value: 5 });
  await api.annotate(sample, dose.id);
  expect(await all(api.annotationsOf(sample))).toEqual([{ typeId: dose.id, name: "Dose" }]);

  const raw = await api.rawBioassays.create({ name: "Raw" });
  const file = await api.upload("å b.tsv", TABLE);
  await api.setFile(raw, "Channel 1", file.id);
  expect(await (await api.download(file.id)).text()).toBe(TABLE);
  await expect(api.files.delete(file.id)).rejects.toMatchObject({ status: 409 });

  const experiment = await api.experiments.create({ name: "Study", fields: { rawBioassays: [raw.id] } });
  const other = await api.experiments.create({ name: "Other" });
  const group = await api.groupsOf(experiment.id).create({ name: "Controls", fields: { samples: [sample.id] } });
  await expect(api.groupsOf(other.id).get(group.id)).rejects.toMatchObject({ status: 404 });
  expect([await namesOf(api.groupsOf(experiment.id).list()), await namesOf(api.rawBioassaysOf(experiment.id))]).toEqual(
    [["Controls"], ["Raw"]],
  );
  await api.experiments.delete(experiment.id);
  expect(await namesOf(api.experiments.list())).toEqual(["Other"]);

  await api.logout();
  await expect(api.keepAlive()).rejects.toMatchObject({ status: 401 });
});

test("lists take query options and are streamed, as lines or as an array", async () => {
  const root = (await startLab()).administrator;
  const ids = async (options) => (await all(root.api.samples.list(options))).map(({ fields }) => fields.externalId);
  expect(await ids({ sort: "quantity", order: "desc", offset: 1, limit: 2 })).toEqual(["DEMO-3", "DEMO-2"]);
  expect(await ids({ filter: { quantity: ">=5", name: "control" } })).toEqual(["DEMO-2"]);
  await expect(ids({ sort: "colour" })).rejects.toThrow(/no column "colour"/);
  await expect(ids({ page: 2 })).rejects.toThrow(/no option "page"/);

  const [set] = await all(root.api.bioassaySets.list());
  const { text, headers } = await root.send(`/api/bioassay-sets/${set.id}/reporters?offset=1`);
  expect([headers.get("x-total-count"), headers.get("transfer-encoding")]).toEqual(["2000", "chunked"]);
  expect(JSON.parse(text)).toEqual(await all(root.api.reportersOf(set.id, { offset: 1 })));
  expect(JSON.parse(text)).toHaveLength(1999);
});

test("answers match the open description, carry request ids, and go with their bundle", async () => {
  const lab = await startLab();
  const root = lab.administrator;
  const { paths } = JSON.parse(await lab.visitor().page("/api/openapi.json"));
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  for (const path of [
    "/session",
    "/samples",
    "/experiments",
    "/bioassay-sets",
    "/raw-bioassays",
    "/annotation-types",
  ]) {
    const { schema } = paths[path].get.responses[200].content["application/json"];
    expect(ajv.validate(schema, JSON.parse(await root.page(`/api${path}`))), ajv.errorsText()).toBe(true);
  }

  const failed = await root.send("/api/samples", { method: "POST", body: "{", headers: { "x-request-id": "mine-1" } });
  expect([failed.status, failed.headers.get("x-request-id")]).toEqual([400, "mine-1"]);
  expect(JSON.parse(failed.text)).toEqual({ message: expect.stringContaining("not JSON"), requestId: "mine-1" });
  expect((await root.send("/api/samples", { method: "POST", body: " ".repeat(2 ** 20 + 1) })).status).toBe(413);

  await root.admin.updateBundle({ id: "lab-services", enabled: false });
  expect((await root.send("/api/samples")).status).toBe(404);
});

test("a list page sorts, filters and pages, and exports all that was found", async () => {
  const user = await (await startLab()).addUser("someone");
  for (let number = 1; number <= 30; number++)
    await user.api.samples.create({ name: `S${number}`, fields: { quantity: number } });
  const names = async (query) => (await user.page(`/list/sample?${query}`)).match(/\bS\d+\b/g);
  expect(await names("sort=name&descending&page=2")).toEqual(["S5", "S4", "S3", "S2", "S1"]);
  expect(await names("filter.quantity=>28")).toEqual(["S29", "S30"]);
  expect(await names("export&filter.quantity=>1")).toHaveLength(29);
});
