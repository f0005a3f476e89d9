import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { chmodSync, chownSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import { jobsOf, withJobs } from "mortise/jobs";
import { withPostgres } from "mortise/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openDatabase } from "../../examples/lab/src/model/database.js";
import { PostgresStore } from "../../src/postgres/postgres-store.js";
import { sha256 } from "../../src/system/sha256.js";
import { working } from "../support/bundles.js";
import { read } from "../support/docs.js";
import { ECHO, JobSite, pluginBundle, running, usePostgres, WAITS } from "../support/jobs.js";
import { namesOf, startLab } from "../support/lab.js";
import { startPgbouncer, startProxy, withParts } from "../support/postgres-front.js";
import { findPostgres } from "../support/postgres-server.js";
import { background, lacks, ROOT } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const postgres = usePostgres();
const soon = (check) => vi.waitFor(check, 40_000);
const Gated = running(
  `progress.display(1); while (!fs.existsSync(request.job.name)) await sleep(20); response.setDone();`,
);
const problemsOf = (site) => site.host.manager.problems.map(({ message }) => message).join("\n");

async function replica(url, postgresOptions = {}, jobsOptions = {}) {
  const site = new JobSite({ "tools.zip": pluginBundle({ Echo: ECHO, Waits: WAITS, Gated }) });
  await site.start(withPostgres(withJobs({ shared: { probe: site.probe } }, jobsOptions), url, postgresOptions));
  return Object.assign(site, { jobs: jobsOf(site.host) });
}

/** Only a notification tells a replica that has no slots of another's job. */
async function expectToHear(listener, speaker) {
  const heard = [];
  listener.jobs.on("change", ({ id }) => heard.push(id));
  await soon(async () => expect(heard).toContain((await speaker.run("Echo")).id));
}

test("the lab gives up a query that gets no answer, and its connection", async () => {
  const proxy = await startProxy(await postgres.createDatabase());
  const db = openDatabase("", withParts(proxy.url, { search: "query_timeout=2000" }));
  onTestFinished(() => db.destroy());
  const ask = () => sql`select 1 as one`.execute(db);
  await ask();
  proxy.drop();
  await expect(ask()).rejects.toThrow("timeout");
  proxy.mend();
  expect((await ask()).rows).toEqual([{ one: 1 }]);
});

test("when packets are dropped, a replica says so, reconnects, listens again and records its job", async () => {
  const url = await postgres.createDatabase();
  const proxy = await startProxy(url);
  const pg = { query_timeout: 3000 };
  const [worker, watcher] = [await replica(proxy.url, { pg }), await replica(proxy.url, { pg }, { slots: 0 })];
  const gated = await worker.underWay(await worker.submit("Gated", { name: join(worker.root, "go") }));
  await Promise.all([1, 2, 3, 4, 5].map(() => watcher.jobs.list()));

  proxy.drop();
  writeFiles(worker.root, { go: "" });
  await expect(watcher.jobs.list()).rejects.toThrow("did not answer in 3000 ms");
  await soon(() => expect(problemsOf(worker)).toContain("Jobs are unavailable"));
  proxy.mend();

  expect(await watcher.jobs.wait(gated.id)).toMatchObject({ status: "DONE", attempts: 1 });
  await soon(() => expect([problemsOf(worker), problemsOf(watcher)]).toEqual(["", ""]));
  await expectToHear(watcher, worker);
  proxy.drop();
  await Promise.all([worker.host.close(), watcher.host.close()]);
});

test("a replica lets go of connections to a server that has become read-only", async () => {
  const url = await postgres.createDatabase();
  await (await replica(url)).host.close();
  const alter = (change) =>
    postgres.query(
      withParts(url, { pathname: "postgres" }),
      `alter database ${new URL(url).pathname.slice(1)} ${change}`,
    );
  await alter("set default_transaction_read_only = on");
  const site = await replica(url);
  expect(problemsOf(site)).toContain("primary server");
  await alter("reset all");
  await soon(() => expect(problemsOf(site)).toBe(""));
  expect((await site.run("Echo")).status).toBe("DONE");
});

describe("during pg_dump", () => {
  /** Nobody reads what it prints, so it keeps its locks until it is stopped. */
  async function startDump(url) {
    await postgres.query(url, "create table ballast as select md5(n::text) from generate_series(1, 100000) n");
    const dump = spawn(join(dirname(realpathSync(join(findPostgres(), "postgres"))), "pg_dump"), [url]);
    onTestFinished(() => void dump.kill("SIGKILL"));
    const locks = `select from pg_locks join pg_stat_activity using (pid)
      where application_name = 'pg_dump' and relation = 'bullmq.migration'::regclass and granted`;
    await soon(async () => expect(await postgres.query(url, locks)).toHaveLength(1));
    return dump;
  }

  test("a replica starts, and everyone's jobs run", async () => {
    const url = await postgres.createDatabase();
    const first = await replica(url, {}, { slots: 0 });
    await first.submit("Echo");
    const dump = await startDump(url);
    const second = await replica(url);
    expect([(await first.run("Echo", { owner: "new" })).status, problemsOf(second), dump.exitCode]).toEqual([
      "DONE",
      "",
      null,
    ]);
  });

  test("a replica that must migrate waits with a problem, while the others' jobs run", async () => {
    const url = await postgres.createDatabase();
    const first = await replica(url);
    await first.run("Echo");
    await postgres.query(
      url,
      "delete from bullmq.migration where version = (select max(version) from bullmq.migration)",
    );
    const dump = await startDump(url);
    const second = await replica(url);
    await soon(() => expect(problemsOf(second)).toMatch(/lock timeout.*pg_dump/));
    expect((await first.run("Echo", { owner: "new" })).status).toBe("DONE");
    dump.kill("SIGKILL");
    await soon(() => expect(problemsOf(second)).toBe(""));
  });
});

describe("a role with few privileges", () => {
  const [forOwner, forUser] = Array.from(read("docs/deployment.md").matchAll(/```sql\n(.*?)```/gs), ([, sql]) => sql);

  async function createRole(url) {
    const [username, password] = [`role_${randomUUID().slice(-12)}`, randomUUID()];
    await postgres.query(url, `create role ${username} login password '${password}'`);
    await postgres.query(url, `revoke temporary on database ${new URL(url).pathname.slice(1)} from public`);
    const grant = (sql) => postgres.query(url, sql.replaceAll(/\bapp\b/g, username));
    return { url: withParts(url, { username, password }), grant };
  }

  async function expectToWork(site) {
    await soon(async () => {
      await site.host.scan();
      expect(problemsOf(site)).toBe("");
    });
    await site.host.installFile("a.zip", working("a", "1.0"));
    const job = await site.run("Echo");
    await site.jobs.remove(job.id);
    expect([job.status, site.titles(), problemsOf(site)]).toEqual(["DONE", ["a 1.0"], ""]);
  }

  test("is told what it lacks, and works once it owns the schemas as the docs say", async () => {
    const role = await createRole(await postgres.createDatabase());
    const site = await replica(role.url);
    expect(problemsOf(site)).toMatch(/Jobs are unavailable.*permission denied for database.*grants/);
    await role.grant(forOwner);
    await expectToWork(site);
  });

  test("is told that it cannot use the queue, and works on another's tables with the docs' grants", async () => {
    const url = await postgres.createDatabase();
    await (await replica(url)).host.close();
    const role = await createRole(url);
    await role.grant(forUser.replaceAll(", bullmq", "").replaceAll(/^.*bullmq.*$/gm, ""));
    const site = await replica(role.url);
    expect(problemsOf(site)).toMatch(/^\S+ Jobs are unavailable.*permission denied for schema bullmq.*$/);
    await role.grant(forUser);
    await expectToWork(site);
  });
});

test("a LATIN1 database is named as the cause, and still shares settings", async () => {
  const url = await postgres.createDatabase();
  await postgres.query(url, "create database latin encoding 'LATIN1' template template0");
  const site = await replica(withParts(url, { pathname: "latin" }));
  expect(problemsOf(site)).toMatch(/Jobs are unavailable.*LATIN1.*UTF8/);
  await site.host.disable("tools");
  await expect(site.host.installFile("щ.zip", working("a", "1.0"))).rejects.toThrow("encoding UTF8");
});

describe.skipIf(lacks("pgbouncer"))("behind PgBouncer in transaction mode", () => {
  const SESSION = `select current_setting('search_path') as path, current_setting('lock_timeout') as lock,
    current_setting('idle_in_transaction_session_timeout') as idle, array(select pg_listening_channels()) as channels,
    (select count(*)::int from pg_locks where locktype = 'advisory') as locks`;
  const UNTOUCHED = [{ path: '"$user", public', lock: "0", idle: "0", channels: [], locks: 0 }];

  test("jobs run, nothing is left on the application's connection, and a direct URL brings notifications", async () => {
    const directUrl = await postgres.createDatabase();
    const url = await startPgbouncer(directUrl);
    const worker = await replica(url);
    await worker.host.installFile("a.zip", working("a", "1.0"));
    await expectToHear(await replica(url, { directUrl }, { slots: 0 }), worker);
    expect([await postgres.query(url, SESSION), problemsOf(worker)]).toEqual([UNTOUCHED, ""]);
  });

  test("the lab and an agent run too", async () => {
    const url = await startPgbouncer(await postgres.createDatabase());
    const lab = await startLab({}, { LAB_DATABASE_URL: url });
    await lab.administrator.create("sample", { name: "Liver" });
    const agent = background([`${ROOT}dist/cli/main.js`, "agent", "--database", url], { cwd: temporaryFolder() });
    await soon(() => expect(agent.output).toContain("is taking jobs"));
    await sleep(1000);
    expect(await namesOf(lab.administrator.api.samples.list())).toContain("Liver");
    expect([await postgres.query(url, SESSION), await agent.stop()]).toEqual([UNTOUCHED, 0]);
  });
});

test.skipIf(lacks("openssl"))("pg's options give a private CA and a password, also to the command", async () => {
  const plain = await postgres.createDatabase();
  const [{ data_directory: data }] = await postgres.query(plain, "show data_directory");
  const request =
    "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
  execFileSync("openssl", `${request} -keyout server.key -out server.crt`.split(" "), { cwd: data, stdio: "ignore" });
  chownSync(join(data, "server.key"), statSync(data).uid, statSync(data).gid);
  chmodSync(join(data, "server.key"), 0o600);
  for (const sql of ["alter system set ssl = on", "select pg_reload_conf()"]) await postgres.query(plain, sql);
  await soon(async () => expect(await postgres.query(plain, "show ssl")).toEqual([{ ssl: "on" }]));

  const { password } = new URL(plain);
  const url = withParts(plain, { password: "", search: "sslmode=verify-full" });
  const ssl = { ca: readFileSync(join(data, "server.crt"), "utf8") };
  expect(problemsOf(await replica(url, { pg: { password } }))).toMatch(/self.signed certificate/);
  const site = await replica(url, { pg: { ssl, password: async () => password } }, { slots: 0 });
  const cwd = writeFiles(temporaryFolder(), {
    "mortise.config.mjs": `import { withPostgres } from "${ROOT}dist/postgres/index.js";
      export default withPostgres({}, "${url}", ${JSON.stringify({ pg: { ssl, password } })});`,
  });
  background([`${ROOT}dist/cli/main.js`, "agent", "--database", url], { cwd });
  await expectToHear(site, site);
  expect(problemsOf(site)).toBe("");
});

test("wrong options for PostgreSQL are refused", () => {
  const given = (options) => () => withPostgres({}, "postgres://127.0.0.1/unused", options);
  expect(given({ directURL: "postgres://127.0.0.1/unused" })).toThrow("directUrl");
  expect(given({ directUrl: "db:5432" })).toThrow("must be like postgres://");
  expect(given({ pg: "ssl" })).toThrow('"pg" is wrong');
});

test("an upload and its settings are stored together or not at all", async () => {
  const url = await postgres.createDatabase();
  const store = new PostgresStore(url, temporaryFolder());
  onTestFinished(() => store.close());
  await store.update("settings", () => "before");
  const bytes = working("a", "1.0");
  const upload = { name: "a.zip", bytes, bundleId: "a", hash: sha256(bytes), earlier: [] };
  const put = (edit = (text) => `${text}, after`) => store.folder.putWithSettings(upload, edit);
  const stored = async () => [
    await store.read("settings"),
    Object.keys(JSON.parse((await store.read("uploads")) ?? '{ "files": {} }').files),
    (await postgres.query(url, "select from mortise.copies")).length,
  ];

  await expect(put(() => JSON.parse("{"))).rejects.toThrow();
  await postgres.query(url, "alter table mortise.documents add constraint broken check (name <> 'uploads')");
  await expect(put()).rejects.toMatchObject({ code: "DATABASE_UNAVAILABLE" });
  expect(await stored()).toEqual(["before", [], 0]);
  await postgres.query(url, "alter table mortise.documents drop constraint broken");
  await put();
  expect(await stored()).toEqual(["before, after", ["a.zip"], 1]);
});
