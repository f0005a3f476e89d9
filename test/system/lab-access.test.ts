import { expect, test } from "vitest";
import { all, namesOf, startLab, TABLE } from "../support/lab.js";

/** One of everything, all named "Private". */
async function addPrivateItems(owner) {
  const { api } = owner;
  const name = "Private";
  const job = await owner.job(owner.upload("/import", { "Private.tsv": TABLE }));
  const set = await api.bioassaySets.get(job.result);
  const [file] = await all(api.files.list());
  const raw = await api.rawBioassays.create({ name });
  await api.setFile(raw, "Channel 1", file.id);
  const others = await Promise.all(
    [api.samples, api.arrayDesigns, api.projects, api.groupsOf(set.rootId)].map((resource) =>
      resource.create({ name }),
    ),
  );
  return { job, set, file, raw, ids: [set.rootId, set.parentId, ...[set, file, raw, ...others].map(({ id }) => id)] };
}

test("a second user can neither read nor change the first one's items, by any page, service, job or download", async () => {
  const lab = await startLab();
  const [first, second] = [await lab.addUser("first"), await lab.addUser("second")];
  const { job, set, file, ids } = await addPrivateItems(first);
  const snapshot = () => Promise.all(ids.map((id) => first.page(`/items/${id}`)));
  const before = await snapshot();
  const expectHidden = async (path, init, statuses = [404]) => {
    const { status, text } = await second.send(path, init);
    expect(statuses, `${init?.method} ${path}`).toContain(status);
    expect(text, path).not.toContain("Private");
  };

  const form = { name: "Mine", grantee: second.id, permission: 15, owner: second.id, fileType: "Channel 1" };
  for (const id of ids) {
    for (const page of ["", "/edit", "/share", "/overview", "/download", "/run/QuantileNormalization"])
      await expectHidden(`/items/${id}${page}`);
    for (const page of ["/edit", "/share", "/owner", "/delete", "/files", "/run/QuantileNormalization"])
      await expectHidden(`/items/${id}${page}`, { method: "POST", body: new URLSearchParams(form) });
    for (const servlet of ["export/download", "plots/plot", "history/history"])
      await expectHidden(`/extensions/lab-${servlet}.servlet?set=${id}&item=${id}&kind=distribution`);
    await expectHidden(`/new/experimentalgroup?parent=${id}`);
    await expectHidden(`/import?file=${id}`);
    await expectHidden("/project", { method: "POST", body: new URLSearchParams({ project: id }) });
  }
  await expectHidden(job.location);
  await expectHidden(`${job.location}/abort`, { method: "POST" });
  for (const path of ["/jobs", "/import", "/new/rawbioassay", "/new/experiment"]) await expectHidden(path, {}, [200]);
  for (const type of ["sample", "file", "experiment", "bioassayset", "transformation", "experimentalgroup", "project"])
    for (const query of ["", "?export"]) await expectHidden(`/list/${type}${query}`, {}, [200]);
  for (const path of ["/admin/", "/admin/api/jobs", `/admin/api${job.location}`, "/admin/api/events"])
    await expectHidden(path, {}, [403]);

  const { paths } = JSON.parse(await second.page("/api/openapi.json"));
  expect(Object.keys(paths).length).toBeGreaterThan(30);
  for (const [template, operations] of Object.entries(paths)) {
    if (!template.includes("{")) await expectHidden(`/api${template}`, {}, [200]);
    for (const id of template.includes("{") ? ids : []) {
      const parts = { id, experiment: set.rootId, fileType: "Channel 1", typeId: 4 };
      const path = template.replace(/\{(\w+)\}/g, (_, name) => parts[name]);
      const content = path.includes("annotations")
        ? { value: 1 }
        : template.includes("fileType")
          ? { fileId: file.id }
          : { name: "Mine" };
      for (const [method, { requestBody }] of Object.entries(operations))
        await expectHidden(`/api${path}`, {
          method: method.toUpperCase(),
          body: requestBody && JSON.stringify(content),
        });
    }
  }

  const own = await second.api.rawBioassays.create({ name: "Mine" });
  await expect(second.api.setFile(own, "Channel 1", file.id)).rejects.toMatchObject({ status: 404 });
  await expect(second.api.rawBioassays.update(own.id, { fields: { sample: ids[5] } })).rejects.toMatchObject({
    status: 404,
  });
  expect((await second.upload("/import", {}, { file: file.id })).status).toBe(404);
  expect((await second.upload("/import", { "a.tsv": TABLE }, { experiment: set.rootId })).status).toBe(404);
  expect(await namesOf(second.api.files.list())).toEqual([]);
  expect(await snapshot()).toEqual(before);
}, 120_000);

test("sharing gives exactly what it says, to a user, a group or the active project", async () => {
  const lab = await startLab();
  const [first, second] = [await lab.addUser("first"), await lab.addUser("second")];
  const { id } = await first.api.samples.create({ name: "Liver" });
  const share = (item, grantee, permission, by = first) => by.post(`/items/${item}/share`, { grantee, permission });
  const status = (promise) =>
    promise.then(
      () => 200,
      (error) => error.status,
    );
  const rights = async () => [
    await status(second.api.samples.get(id)),
    await status(second.api.samples.update(id, { name: "Liver" })),
  ];

  await share(id, second.id, 1);
  expect(await rights()).toEqual([200, 403]);
  await share(id, second.id, 15);
  expect(await rights()).toEqual([200, 200]);
  expect([await status(second.api.samples.delete(id)), (await share(id, second.id, 127, second)).status]).toEqual([
    403, 403,
  ]);
  await share(id, second.id, 0);

  const group = await lab.administrator.create("group", { name: "Team" });
  await share(id, group, 1);
  expect(await rights()).toEqual([404, 404]);
  await share(group, second.id, 3, lab.administrator);
  expect(await rights()).toEqual([200, 403]);
  await share(id, group, 0);

  const project = await first.api.projects.create({ name: "Joint" });
  await share(project.id, second.id, 3);
  await share(id, project.id, 15);
  expect(await rights()).toEqual([404, 404]);
  await second.api.setActiveProject(project.id);
  expect(await rights()).toEqual([200, 403]);
  await first.api.setActiveProject(project.id);
  await first.api.samples.create({ name: "Made in the project" });
  expect(await namesOf(second.api.samples.list({ include: "shared" }))).toEqual(["Liver", "Made in the project"]);

  await share(
    await lab.administrator.create("role", { name: "Barred", "permissions.sample": 256 }),
    second.id,
    3,
    lab.administrator,
  );
  expect(await rights()).toEqual([404, 404]);
});

test("an ordinary user cannot raise their own rights, and other sites cannot act for them", async () => {
  const lab = await startLab();
  const user = await lab.addUser("someone");
  const roles = Array.from(
    (await lab.administrator.page("/list/role")).matchAll(/href="(\/items\/\d+)"/g),
    ([, url]) => url,
  );
  expect(roles).toHaveLength(2);
  for (const path of [
    ...roles.flatMap((url) => [`${url}/edit`, `${url}/share`]),
    "/new/role",
    "/new/user",
    "/items/1/edit",
  ])
    expect([403, 404], path).toContain((await user.post(path, { name: "x", grantee: user.id, permission: 3 })).status);
  await expect(user.admin.updateBundle({ id: "lab-totp", enabled: false })).rejects.toMatchObject({
    code: "FORBIDDEN",
  });

  for (const headers of [{ origin: "http://127.0.0.1:1" }, { origin: "null" }, { "sec-fetch-site": "same-site" }]) {
    expect((await user.post("/new/sample", { name: "Forged" }, headers)).status).toBe(403);
    expect((await user.send("/api/samples", { method: "POST", body: '{"name":"Forged"}', headers })).status).toBe(403);
  }
  expect(await namesOf(user.api.samples.list())).toEqual([]);

  const stranger = lab.visitor();
  const statuses = [
    "/list/sample",
    "/admin/",
    "/admin/api/bundles",
    "/api/samples",
    "/api/nothing",
    "/extensions/lab-history/history.servlet?item=1",
  ];
  expect(await Promise.all(statuses.map(async (path) => (await stranger.send(path)).status))).toEqual([
    303, 303, 401, 401, 401, 403,
  ]);
});

test("users' text stays text in pages, exports, plots and headers", async () => {
  const lab = await startLab();
  const root = lab.administrator;
  const name = '=1+1"><script>alert(1)</script>';
  const id = await root.create("sample", { name, description: name, organism: name, "lab-notes.text": name });
  const { result } = await root.importTable(TABLE.replace("A", "<script>"));
  await root.api.bioassaySets.update(result, { name });
  const pages = ["", "/edit", "/overview", "/share"].map((page) => `/items/${id}${page}`);
  const plot = `/extensions/lab-plots/plot.servlet?set=${result}&kind=distribution`;
  for (const path of [...pages, `/items/${result}`, plot, `/list/sample?filter.name=${encodeURIComponent(name)}`]) {
    const text = await root.page(path);
    expect([text.includes("&lt;script&gt;"), text.includes("<script>")], path).toEqual([true, false]);
  }
  expect(await root.page("/list/sample?export")).not.toMatch(/(^|\t)"?=/m);
  const { headers } = await root.send(`/extensions/lab-export/download.servlet?set=${result}`);
  expect(decodeURIComponent(headers.get("content-disposition"))).toBe(`attachment; filename*=UTF-8''${name}.tsv`);
});

test("the last administrator, values of an annotation type and items in use are kept from harm", async () => {
  const lab = await startLab();
  const root = lab.administrator;
  const { id } = (await root.api.keepAlive()).user;
  const [, role] = /href="(\/items\/\d+)">Administrator/.exec(await root.page("/list/role"));
  for (const [path, fields] of [
    [`/items/${id}/edit`, { name: "Off", disabled: "true" }],
    [`${role}/edit`, { name: "Powerless" }],
    [`${role}/share`, { grantee: id, permission: 0 }],
    [`${role}/delete`],
  ])
    expect(await root.post(path, fields), path).toMatchObject({ status: 409, text: expect.stringContaining("nobody") });

  const [dose] = await all(root.api.annotationTypes.list());
  await expect(root.api.annotationTypes.update(dose.id, { fields: { valueType: "boolean" } })).rejects.toThrow(
    /cannot be changed/,
  );
  for (const resource of [root.api.annotationTypes, root.api.samples, root.api.rawBioassays])
    await expect(resource.delete((await all(resource.list()))[0].id)).rejects.toThrow(/Take it out there first/);

  await lab.launch({ LAB_NEW_PASSWORD: "1" });
  expect((await (await lab.loggedIn("root", lab.password)).send("/admin/")).status).toBe(200);
});
