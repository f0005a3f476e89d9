// format-1/ is what the first release wrote for an application in /srv/app: its folder and state directory, the same
// changes made on PostgreSQL, two signed bundles, and the lab's database. It must never be edited or written again.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { createAdminClient, createAdminHandler } from "mortise/admin";
import { describe, expect, test } from "vitest";
import { JobSite, owner, usePostgres } from "../support/jobs.js";
import { LabSite, namesOf, TABLE } from "../support/lab.js";
import { ROOT } from "../support/processes.js";
import { Site, writeFiles } from "../support/site.js";
import { authorize } from "../support/web.js";

const stored = (path) => join(ROOT, "test/stored/format-1", path);
const postgres = usePostgres();

function fromFiles() {
  const site = new JobSite();
  cpSync(stored("plugins"), site.directory, { recursive: true });
  cpSync(stored("state"), site.stateDirectory, { recursive: true });
  return site;
}

function inPlace() {
  const site = fromFiles();
  for (const name of ["settings.json", "history.json"]) {
    const path = join(site.stateDirectory, name);
    writeFileSync(path, readFileSync(path, "utf8").replaceAll("/srv/app", site.root));
  }
  return site;
}

async function fromPostgres() {
  const url = await postgres.createDatabase();
  await postgres.query(url, readFileSync(stored("postgres.sql"), "utf8"));
  return Object.assign(new JobSite(), { url });
}

describe.each([
  ["a state directory", inPlace, ["back 1.0", "Räksmörgås", "kept 1.0"]],
  ["a state directory that has moved", fromFiles, ["back 1.0", "Räksmörgås", "kept 1.0"]],
  ["a PostgreSQL database", fromPostgres, ["back 1.0", "Räksmörgås"]],
])("format 1: %s", (_, restore, titles) => {
  test("keeps its switches, parameters, rollbacks, earlier versions and audit log", async () => {
    const site = await (await restore()).startJobs({}, { autoInstall: restore === fromFiles });
    expect([site.titles(), site.host.manager.problems]).toEqual([titles, []]);
    expect([site.codes("back"), site.states()]).toEqual([
      ["ROLLED_BACK"],
      expect.arrayContaining(["off.xml 1.0 disabled"]),
    ]);

    const fetch = createAdminHandler(site.host, { authorize });
    const audit = await createAdminClient({ url: "http://localhost/admin/api", token: "reader", fetch }).listAudit();
    expect(audit.slice(-2).map(({ action, target }) => `${action} ${target}`)).toEqual(["disable off", "upload off"]);

    await site.host.rollback("tools");
    await site.startJobs();
    expect(site.states()).toContain("tools.zip 1.0 active");
  });

  test("keeps its jobs and configurations, and runs the waiting job as it was made", async () => {
    const site = await (await restore()).startJobs();
    const { jobs } = site;
    expect([await jobs.get("1"), await jobs.log("1")]).toMatchObject([
      { status: "DONE", message: "Old news" },
      "Echoing\n",
    ]);
    expect(await jobs.wait("2")).toMatchObject({ message: "Old habits", result: { version: "1.0", year: 2030 } });
    expect((await jobs.configurations.get("1", 1)).values).toEqual({ prefix: "Old" });

    const request = { owner, configurationId: "1", parameters: { text: "tricks" } };
    expect((await site.submit("Echo", { ...request, key: "once" })).id).toBe("2");
    expect(await site.run("Echo", request)).toMatchObject({ message: "New tricks", result: { version: "2.0" } });
  });
});

test("signatures of format 1 are trusted", async () => {
  const site = new Site();
  cpSync(stored("signed"), site.directory, { recursive: true });
  await site.start({ trustedKeys: [readFileSync(stored("signer.pub"), "utf8")] });
  expect(site.titles()).toEqual(["a 1.0", "b 1.0"]);
});

test("the lab's first database keeps its users, items, files and spots", async () => {
  const lab = new LabSite();
  writeFiles(lab.root, { ".lab/lab.sqlite": gunzipSync(readFileSync(stored("lab.sqlite.gz"))) });
  const user = await (await lab.launch()).loggedIn("someone");
  expect(await namesOf(user.api.samples.list({ include: "mine" }))).toEqual(["Liver"]);
  expect(await user.page("/extensions/lab-export/download.servlet?set=24&format=tsv")).toBe(TABLE);
  expect(await namesOf(user.api.files.list())).toEqual(["spots.tsv"]);
});
