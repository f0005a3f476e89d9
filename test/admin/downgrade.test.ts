import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { throwing, working } from "../support/bundles.js";
import { startWebSite } from "../support/web.js";

const OLDER = { name: "a-1.0.zip", bytes: working("a", "1.0") };

const start = (options) => startWebSite({ "a-2.0.zip": working("a", "2.0") }, options);

test("an older version is refused, runs when uploaded as a downgrade, and still does after a restart", async () => {
  const site = await start();
  const { client } = site;
  for (const downgrade of [undefined, false])
    await expect(client.uploadBundle({ ...OLDER, downgrade })).rejects.toMatchObject({ code: "SHADOWED" });
  expect(await client.uploadBundle({ ...OLDER, downgrade: true })).toMatchObject({ version: "1.0", state: "active" });
  expect((await client.listAudit()).map(({ action }) => action)).toEqual(["upload and downgrade"]);
  await site.start();
  expect(site.titles()).toEqual(["a 1.0"]);
  await site.host.install("a");
  expect(site.titles()).toEqual(["a 2.0"]);
});

test("where files wait for approval, it is the approval that downgrades", async () => {
  const site = await start({ autoInstall: false });
  await site.host.install("a");
  await expect(site.client.uploadBundle({ ...OLDER, downgrade: true })).rejects.toThrow("when it is approved");
  const { hash } = await site.client.uploadBundle(OLDER);
  await expect(site.client.installBundle({ id: "a", hash })).rejects.toMatchObject({ code: "SHADOWED" });
  await site.client.installBundle({ id: "a", hash, downgrade: true });
  expect((await site.start()).titles()).toEqual(["a 1.0"]);
});

test("an older file that is in the folder is chosen by its hash", async () => {
  const site = await start();
  const { client } = site;
  await site.change({ [OLDER.name]: OLDER.bytes });
  const { hash } = site.host.manager.files.find(({ name }) => name === OLDER.name);
  await expect(client.installBundle({ id: "a", hash })).rejects.toMatchObject({ code: "SHADOWED" });
  expect(await client.installBundle({ id: "a", hash, downgrade: true })).toMatchObject({ version: "1.0" });
  expect((await site.start()).titles()).toEqual(["a 1.0"]);
});

test("a downgrade that fails its trial, or is asked for unclearly, changes nothing", async () => {
  const site = await start();
  const { client } = site;
  await expect(client.uploadBundle({ ...OLDER, bytes: throwing("a", "1.0"), downgrade: true })).rejects.toThrow(
    "no good",
  );
  await expect(client.uploadBundle({ ...OLDER, downgrade: "maybe" })).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
  });
  expect([(await site.start()).titles(), readdirSync(site.directory)]).toEqual([["a 2.0"], ["a-2.0.zip"]]);
});
