import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { createAdminHandler } from "mortise/admin";
import { expect, test } from "vitest";
import { fixed, manifest, working } from "../support/bundles.js";
import { authorize, startWebSite } from "../support/web.js";

const trailOf = async ({ client }) =>
  (await client.listAudit()).map(({ user, action, target }) => `${user} ${action} ${basename(target)}`).reverse();

test("a file that is dropped in the folder, replaced or removed is in the audit trail, and an upload only once", async () => {
  const site = await startWebSite({ "old.zip": working("old", "1.0") });
  await site.change({ "a.zip": working("a", "1.0") });
  const { hash } = await site.client.getBundle({ id: "a" });
  await site.change({ "a.zip": "half a zip" });
  await site.client.uploadBundle({ name: "b.zip", bytes: working("b", "1.0") });
  await site.client.deleteBundle({ id: "b" });
  await site.change({ "old.zip": null });
  expect(await trailOf(site)).toEqual([
    "(in the folder) add a.zip",
    "(in the folder) replace a.zip",
    "writer upload b",
    "writer uninstall b",
    "(in the folder) remove old.zip",
  ]);
  expect((await site.client.listAudit()).slice(-2)).toMatchObject([
    { detail: "cannot be read" },
    { target: site.path("a.zip"), detail: `a 1.0, hash ${hash}` },
  ]);
});

test("a file that waits for approval is there too, once for two hosts, and before close resolves", async () => {
  const site = await startWebSite({}, { autoInstall: false });
  const other = await site.open({ autoInstall: false });
  createAdminHandler(other, { authorize });
  site.write({ "a.zip": working("a", "1.0") });
  await other.scan();
  await other.close();
  expect(JSON.parse(readFileSync(join(site.stateDirectory, "audit.json"), "utf8")).entries).toHaveLength(1);
  await site.host.scan();
  expect(await trailOf(site)).toEqual(["(in the folder) add a.zip"]);
});

test("a busy folder is summed up, and does not push out what people did", async () => {
  const site = await startWebSite({ "a.zip": working("a", "1.0") });
  await site.client.updateBundle({ id: "a", enabled: false });
  const files = (title) =>
    Object.fromEntries(Array.from({ length: 23 }, (_, at) => [`f${at}x.xml`, manifest(fixed(`e${at}`, title))]));
  await site.change(files("first"));
  const first = await site.client.listAudit();
  expect([first.length, first[0]]).toMatchObject([
    22,
    { target: "further files", detail: expect.stringMatching(/^3,/) },
  ]);
  for (let round = 0; round < 10; round++) await site.change(files(`round ${round}`));
  const trail = await trailOf(site);
  expect([trail.length, trail[0]]).toEqual([201, "writer disable a"]);
});
