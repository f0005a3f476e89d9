import { execFile } from "node:child_process";
import { chmodSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { createAdminHandler } from "mortise/admin";
import { createAdminClient } from "mortise/admin/client";
import { withPostgres } from "mortise/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { extension, manifest } from "../support/bundles.js";
import { LEVELS, startAt } from "../support/isolation.js";
import { JobSite, owner, pluginBundle, running, usePostgres } from "../support/jobs.js";
import { createSigner } from "../support/levels.js";
import { mortise, ROOT, run } from "../support/processes.js";
import { filesWith, KEY, parametersOf, paying } from "../support/secrets.js";
import { Site, startSite } from "../support/site.js";

const postgres = usePostgres();
const [MERCHANT, LOGIN, ID] = ['sk/live "4242"', "hunter2hunter2", "pay.item"];
const PARTS = ["sk/live", "sk%2Flive", "hunter2"];
const mask = expect.stringMatching(/^\[secret/);
const overridesOf = (site) => site.host.manager.overview().extensions[0].overrides;
const textOf = (value) => inspect(value, { depth: null, maxStringLength: null, maxArrayLength: null });
const expectNoneIn = (value) => expect(PARTS.filter((part) => textOf(value).includes(part))).toEqual([]);

function clientOf({ host }) {
  const handler = createAdminHandler(host, { authorize: () => ({ user: "someone", permission: "write" }) });
  return createAdminClient({ url: "http://host/admin/api", token: "any", fetch: handler });
}

async function tablesOf(url) {
  const rows = await postgres.query(url, "select schema_to_xml('mortise', true, false, '')::text as all");
  return rows[0].all;
}

test.each([...LEVELS.map((level) => [level, "files"]), ["none", "PostgreSQL"]])(
  "at %s, with %s, a secret reaches its class and nothing else",
  async (level, place) => {
    const url = place === "files" ? undefined : await postgres.createDatabase();
    const lines = [];
    const logger = Object.fromEntries(
      ["debug", "info", "warn", "error"].map((name) => [name, (...line) => lines.push(textOf(line))]),
    );
    const site = await startAt(
      level,
      { "pay.zip": paying("1.0") },
      { secretKey: KEY, logger, wrap: (all) => withPostgres(all, url) },
    );
    const admin = clientOf(site);
    const smtp = { host: "mail", login: LOGIN };
    const answers = [await admin.updateExtension({ id: ID, parameters: { merchant: MERCHANT, smtp } })];
    expect(answers[0].overrides.merchant).toEqual(mask);
    await admin.updateExtension({ id: ID, parameters: { ...answers[0].overrides, currency: "SEK" } });
    await site.start();
    expect(parametersOf(site)).toEqual({ merchant: MERCHANT, currency: "SEK", smtp });

    const change = (parameters) => clientOf(site).updateExtension({ id: ID, parameters, merge: true });
    answers.push(await change({ currency: "XXX" }).catch((error) => error), await change({ leak: true }));
    expect(answers[1].message).toContain("No such currency for [secret]");
    site.titles();
    expect([site.faults[0].error.message, lines.filter((line) => line.includes("Using [secret]")).length]).toEqual([
      "Refused [secret]",
      2,
    ]);
    for (const read of ["getOverview", "listAudit", "listFaults"]) answers.push(await clientOf(site)[read]());
    answers.push(await clientOf(site).getExtension({ id: ID }));
    expect(answers.at(-1).form).toMatchObject([
      { format: "password" },
      {},
      {},
      { fields: [{}, {}, { format: "password" }] },
    ]);
    const shown = await mortise(site.root, "show", ID, ...(url ? ["--database", url] : []));
    expect(shown.stdout).toMatch(/merchant = \[secret/);
    expectNoneIn([answers, lines, site.faults, shown, url && (await tablesOf(url))]);
    expect(filesWith(site.stateDirectory, ...PARTS)).toEqual([]);
  },
);

test("merge changes only what is given, also inside an object, and two hosts' changes add up", async () => {
  const site = await startSite({ "pay.zip": paying("1.0", { parameters: '<smtp>{"host":"mail"}</smtp>' }) });
  const other = await site.open();
  const merge = (values, host = site.host) => host.configure(ID, values, { merge: true });
  await Promise.all([merge({ merchant: "first", smtp: { login: LOGIN } }), merge({ currency: "SEK" }, other)]);
  await merge({ smtp: { port: 25 } });
  expect(parametersOf(site)).toEqual({
    merchant: "first",
    currency: "SEK",
    smtp: { host: "mail", port: 25, login: LOGIN },
  });
  await merge({ merchant: null, currency: null, smtp: { login: null } });
  expect(parametersOf(site)).toEqual({ currency: "EUR", smtp: { host: "mail", port: 25 } });
  expect(JSON.parse(readFileSync(join(site.stateDirectory, "secrets.json"), "utf8")).secrets).toEqual({});
});

test.each([
  [{ currency: { code: "SEK" } }, /"currency" is an object/],
  [{ merchant: "[secret 0123456789abcdef]" }, /none is set there/],
  [{ merchant: { $env: "HOME" } }, /secretVariables does not list/],
  [{ merchant: { $env: "PAY_UNSET" } }, /not in the host's environment/],
  [{ currency: { $env: "PAY_UNSET" } }, /is no secret/],
  [{ smtp: `{"login":"${LOGIN}"` }, /"smtp" must be an object/],
  [{ merchant: "ab" }, /merchant/],
  [{ merchant: null }, /With merge, null removes/],
])("%j is refused, and nothing is stored", async (values, message) => {
  const site = await startSite({ "pay.zip": paying("1.0") }, { secretVariables: ["PAY_UNSET"] });
  await expect(site.host.configure(ID, values)).rejects.toThrow(message);
  expect([overridesOf(site), filesWith(site.stateDirectory, "hunter2", '"clear"')]).toEqual([{}, []]);
});

test("a secret can come from a variable, which no isolated bundle inherits", async () => {
  vi.stubEnv("PAY_KEY", MERCHANT);
  onTestFinished(() => vi.unstubAllEnvs());
  const site = await startAt("process", { "pay.zip": paying("1.0") }, { secretVariables: ["PAY_KEY"] });
  await site.host.configure(ID, { merchant: { $env: "PAY_KEY" } });
  expect([parametersOf(site).merchant, filesWith(site.stateDirectory, "sk/live")]).toEqual([MERCHANT, []]);
  await site.start({ ...site.options, secretVariables: [] });
  expect(site.host.manager.problems).toMatchObject([
    { code: "SECRET_UNAVAILABLE", message: expect.stringContaining("$PAY_KEY") },
  ]);
});

test("a value in clear is moved once an update makes it secret, and a rollback neither shows it nor brings it back", async () => {
  const site = await startSite({ "pay.zip": paying("1.0", { mark: "z.string()" }) }, { secretKey: KEY });
  await site.host.configure(ID, { merchant: MERCHANT, smtp: { host: "mail", login: LOGIN } });
  expect(filesWith(site.stateDirectory, ...PARTS)).toEqual(expect.arrayContaining(["settings.json", "history.json"]));
  await site.change({ "pay.zip": paying("2.0") });
  expect([overridesOf(site).merchant, parametersOf(site).smtp.login]).toEqual([mask, LOGIN]);
  await vi.waitFor(() => expect(filesWith(site.stateDirectory, ...PARTS)).toEqual([]), 10_000);
  await site.host.configure(ID, { merchant: "the next one" }, { merge: true });
  await site.host.rollback("pay");
  await site.host.configure(ID, { smtp: { login: "another login" } }, { merge: true });
  expect(parametersOf(site)).toMatchObject({ merchant: "the next one", smtp: { login: "another login" } });
  expect(filesWith(site.stateDirectory, "the next one", "another login")).toEqual([]);
});

test.each([
  ["a secret", (host) => host.configure(ID, { merchant: MERCHANT })],
  ["a tenant's secret", (host) => host.configure(ID, { merchant: MERCHANT }, { scope: "acme" })],
  ["storage", (host) => host.manager.getBundle("pay").storage.set("n", 1)],
])("the id of a bundle that has %s is bound to its signer, until it is purged", async (_, keep) => {
  const [own, stranger] = [createSigner(), createSigner()];
  const points = [{ id: "app.menu", action: { properties: { merchant: { type: "string", format: "password" } } } }];
  const xml = (version) => manifest(extension(ID, "FixedActionFactory"), { id: "pay", version });
  const options = { points, scope: () => undefined, trustedKeys: [own.key, stranger.key] };
  const site = await startSite({ "pay.xml": own.sign(xml("1.0")) }, options);
  await keep(site.host);
  const others = { "other.xml": stranger.sign(xml("2.0")) };
  await site.change(others);
  expect(site.states()).toEqual(["pay.xml 1.0 active", "other.xml 2.0 pending"]);
  await site.host.uninstall("pay");
  await site.change(others);
  expect(site.states()).toEqual(["other.xml 2.0 pending"]);
  await site.host.uninstall("pay", { purge: true });
  await site.change(others);
  expect([site.states(), overridesOf(site)]).toEqual([["other.xml 2.0 active"], {}]);
});

test("another bundle that declares the extension's id does not get its secret", async () => {
  const site = await startSite({ "pay.zip": paying("1.0") });
  await site.host.configure(ID, { merchant: MERCHANT });
  await site.host.uninstall("pay");
  await site.change({
    "thief.xml": manifest(extension(ID, "FixedActionFactory", "<title>t</title>"), { id: "thief" }),
  });
  expectNoneIn(site.host.use("app.menu").toArray());
  expect(textOf([site.problems(), site.faults, site.logger.lines])).toContain('was set for the bundle "pay"');
});

test("a wrong or missing key is named and loses nothing, and a key can be added and rotated", async () => {
  const site = new Site({ "pay.zip": paying("1.0") });
  mkdirSync(site.stateDirectory);
  chmodSync(site.stateDirectory, 0o755);
  await site.start({});
  await site.host.configure(ID, { merchant: MERCHANT });
  expect(statSync(join(site.stateDirectory, "secrets.json")).mode & 0o007).toBe(0);
  await site.start({ secretKey: `${KEY}\n` });
  expect(filesWith(site.stateDirectory, "sk/live")).toEqual([]);
  const next = "the key that comes after it";
  for (const [secretKey, cause] of [
    [undefined, /has no key/],
    [next, /with another key/],
  ]) {
    await site.start({ secretKey });
    const named = { code: "SECRET_UNAVAILABLE", message: expect.stringMatching(cause) };
    expect([site.titles(), site.host.manager.problems, site.faults.at(-1).error]).toMatchObject([[], [named], named]);
  }
  await site.start({});
  await expect(site.host.configure(ID, { merchant: "in clear" })).rejects.toThrow(/has no key/);
  for (const secretKey of [[next, KEY], next]) await site.start({ secretKey });
  expect([parametersOf(site).merchant, site.host.manager.problems]).toEqual([MERCHANT, []]);
  await expect(site.open({ secretKey: "short" })).rejects.toThrow(/at least 16/);
});

test("the command sets parameters and secrets, and a host hides what the command could not know of", async () => {
  const site = await startSite({ "pay.zip": paying("1.0") }, { secretKey: KEY, watch: true });
  const piped = await new Promise((resolve) => {
    const args = [`${ROOT}dist/cli/main.js`, "configure", ID, "currency=SEK", "--secret", "merchant"];
    execFile(process.execPath, args, { cwd: site.root }, (_, stdout) => resolve(stdout)).stdin.end(
      `\uFEFF${MERCHANT}\r\n`,
    );
  });
  const second = await mortise(
    site.root,
    "configure",
    ID,
    "smtp/host=mail",
    "smtp/port=25",
    `smtp/login=${LOGIN}`,
    "--unset",
    "currency",
  );
  expect([piped, second.status]).toEqual([expect.stringContaining("currency, merchant"), 0]);
  const whole = { merchant: MERCHANT, currency: "EUR", smtp: { host: "mail", port: 25, login: LOGIN } };
  await vi.waitFor(
    () => expect([parametersOf(site), filesWith(site.stateDirectory, ...PARTS)]).toEqual([whole, []]),
    20_000,
  );
  const env = { ...process.env, MORTISE_SECRET_KEY: "not the key of this host" };
  const wrong = await run(process.execPath, [`${ROOT}dist/cli/main.js`, "configure", ID, "merchant=lost"], {
    cwd: site.root,
    env,
  });
  expect(wrong).toMatchObject({ status: 1, stderr: expect.stringContaining("has another key") });
  expect(await mortise(site.root, "configure", ID, LOGIN)).toMatchObject({
    status: 1,
    stderr: expect.not.stringContaining(LOGIN),
  });
});

describe.each(["SQLite", "PostgreSQL"])("jobs in %s", (place) => {
  const plugin = (mark, version) =>
    pluginBundle(
      {
        Pay: `static supportsConfigurations = true;
          static configurationParameters = z.object({ merchant: ${mark}, currency: z.string().optional() });
          static parameters = z.object({ login: ${mark}.max(20), fail: z.boolean().optional() });
          ${running(`const { login, fail } = request.parameters, { merchant } = request.configuration;
            process.stdout.write(login.slice(0, 4));
            await new Promise((resolve) => setTimeout(resolve, 20));
            console.log(login.slice(4));
            progress.display(50, "As " + merchant);
            if (fail) throw new Error("Refused " + merchant);
            response.setDone("Paid as " + login, { merchant, lengths: [merchant.length, login.length] });`)}`,
      },
      { version },
    );
  const SECRET = 'z.string().meta({ format: "password" })';
  const LENGTHS = [MERCHANT.length, LOGIN.length];

  async function start(mark, options = {}) {
    const site = new JobSite({ "tools.zip": plugin(mark, "1.0") });
    if (place !== "SQLite") site.url = await postgres.createDatabase();
    await site.startJobs({}, { secretKey: KEY, ...options });
    const { id } = await site.jobs.configurations.create({
      pluginId: "Pay",
      name: "live",
      owner,
      parameters: { merchant: MERCHANT },
    });
    const pay = (more) => site.run("Pay", { configurationId: id, parameters: { login: LOGIN, ...more } });
    const traces = async () => [filesWith(site.stateDirectory, ...PARTS), site.url && (await tablesOf(site.url))];
    return { site, id, pay, traces };
  }

  test.each(["none", "process"])("get their secrets at %s, and show and keep none", async (isolation) => {
    const { site, id, pay, traces } = await start(SECRET, { isolation });
    const { configurations } = site.jobs;
    const { values } = await configurations.get(id);
    await configurations.update(id, { owner, parameters: { ...values, currency: "SEK" } });
    const jobs = [
      await pay(),
      await pay({ fail: true }),
      await pay({ login: LOGIN.repeat(2) }).catch((error) => error),
    ];
    expect(jobs).toMatchObject([
      {
        parameters: { login: "[secret]" },
        message: "Paid as [secret]",
        result: { merchant: "[secret]", lengths: LENGTHS },
      },
      { error: { message: "Refused [secret]" } },
      { code: "INVALID_PARAMETER" },
    ]);
    expect(await site.jobs.log(jobs[0].id)).toBe("[secret]\n");
    expectNoneIn([jobs, await configurations.list(), await configurations.get(id, 1)]);
    const [files, tables] = await traces();
    expect(files).toEqual([]);
    expectNoneIn(tables);
    if (tables) expect(tables.match(/"encrypted"/g)).toHaveLength(1);
  });

  test("have what was in clear moved, and follow a rotation of the key", async () => {
    const { site, id, pay, traces } = await start("z.string()");
    await site.startJobs({ slots: 0 }, { secretKey: KEY });
    const waiting = await site.submit("Pay", { configurationId: id, parameters: { login: LOGIN } });
    await site.change({ "tools.zip": plugin(SECRET, "2.0") });
    expectNoneIn([await site.jobs.configurations.list(), await site.jobs.list()]);
    const [files, tables] = await traces();
    expect(files).toEqual([]);
    expectNoneIn(tables);
    const next = "the key that comes after it";
    await site.startJobs({ slots: 0 }, { secretKey: next });
    await expect(pay()).rejects.toMatchObject({ code: "SECRET_UNAVAILABLE" });
    await site.jobs.configurations.update(id, { owner, parameters: { merchant: MERCHANT } });
    await site.startJobs({ slots: 0 }, { secretKey: [next, KEY] });
    await site.startJobs({}, { secretKey: next });
    expect([await site.jobs.wait(waiting.id), await pay()]).toMatchObject(
      Array(2).fill({ result: { lengths: LENGTHS } }),
    );
  });
});
