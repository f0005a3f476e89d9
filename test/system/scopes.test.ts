import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createAdminHandler } from "mortise/admin";
import { createAdminClient } from "mortise/admin/client";
import { withPostgres } from "mortise/postgres";
import { expect, test, vi } from "vitest";
import { fixed, manifest } from "../support/bundles.js";
import { LEVELS, startAt } from "../support/isolation.js";
import { usePostgres } from "../support/jobs.js";
import { mortise } from "../support/processes.js";
import { filesWith, KEY, parametersOf, paying } from "../support/secrets.js";
import { login, startSite } from "../support/site.js";

const postgres = usePostgres();
const ID = "pay.item";
const scope = (client) => client.tenant;
const [acme, bolt, other] = ["acme", "bolt", "other"].map((tenant) => ({ tenant }));
const titlesFor = ({ host }, client, point = "app.menu") =>
  Array.from(host.use(point, client), ({ title }) => title).join();
const THREE = {
  "a.xml": manifest(fixed("a.one", "1") + fixed("a.two", "2"), { id: "a" }),
  "b.xml": manifest(fixed("b.three", "3"), { id: "b" }),
};

test.each(LEVELS)(
  "at %s, tenants have their own parameters, secrets and factories, over those of * and the host",
  async (level) => {
    const site = await startAt(level, { "pay.zip": paying("1.0") }, { scope, secretKey: KEY });
    site.probe.disposed = (currency) => site.trace.push(currency);
    const configure = (name, values) => site.host.configure(ID, values, { scope: name, merge: true });
    await site.host.configure(ID, { merchant: "the host's", smtp: { host: "mail", login: "host login" } });
    await configure("*", { currency: "SEK" });
    await configure("acme", { merchant: "acme's own", smtp: { port: 25 } });
    await configure("bolt", { merchant: "bolt's own", currency: "USD" });
    const all = () => [undefined, acme, bolt, other].map((client) => parametersOf(site, client));
    const smtp = { host: "mail", login: "host login" };
    const expected = [
      { merchant: "the host's", currency: "EUR", smtp },
      { merchant: "acme's own", currency: "SEK", smtp: { ...smtp, port: 25 }, scope: "acme" },
      { merchant: "bolt's own", currency: "USD", smtp, scope: "bolt" },
      { merchant: "the host's", currency: "SEK", smtp, scope: "other" },
    ];
    expect(all()).toEqual(expected);

    const uses = async (client) => (await site.host.useAsync("app.menu", client).toArray())[0].width;
    await expect(configure("acme", { currency: "XXX" })).rejects.toThrow("No such currency for [secret]");
    await expect(configure("acme", { curency: "NOK" })).rejects.toThrow(/Did you mean "currency"/);
    const copied = (await site.host.manager.getScope("bolt")).parameters[ID];
    await expect(configure("other", copied)).rejects.toThrow(/none is set there/);
    await configure("*", { currency: "DKK" });
    expect([await uses(acme), await uses(bolt), await uses(bolt)]).toEqual([1, 2, 3]);
    await configure("*", { currency: "SEK" });
    await site.change({ "pay.zip": paying("2.0") });
    await site.start();
    expect([all(), site.faults, filesWith(site.stateDirectory, "'s own")]).toEqual([expected, [], []]);
  },
);

test("a tenant's factory is disposed when its parameters change, and with its bundle", async () => {
  const site = await startSite({ "pay.zip": paying("1.0") }, { scope });
  await site.host.configure(ID, { currency: "SEK" }, { scope: "acme" });
  await site.host.configure(ID, { currency: "USD" }, { scope: "bolt" });
  for (const client of [acme, bolt]) parametersOf(site, client);
  await site.host.scan();
  site.probe.disposed = (currency) => site.trace.push(currency);
  await site.host.manager.removeScope("acme");
  await vi.waitFor(() => expect(site.trace).toEqual(["SEK"]));
  expect(parametersOf(site, acme).currency).toBe("EUR");
  await site.host.uninstall("pay", { purge: true });
  expect([site.trace.toSorted(), await site.host.manager.scopes()]).toEqual([["EUR", "SEK", "USD"], []]);
});

test("a switch holds for one tenant or as the default, what is off for the host is off for all, and a kept invoker follows", async () => {
  const site = await startSite(THREE, { scope });
  const { host } = site;
  const kept = host.use("app.menu", acme);
  const all = () => [undefined, acme, bolt].map((client) => titlesFor(site, client));
  expect(kept.toArray()).toHaveLength(3);
  await host.disable("a.one", { scope: "acme" });
  expect([all(), kept.toArray().length]).toEqual([["1,2,3", "2,3", "1,2,3"], 2]);
  await host.disable("b", { scope: "*" });
  await host.enable("b", { scope: "acme" });
  expect(all()).toEqual(["1,2,3", "2,3", "1,2"]);
  await host.disable("b.three");
  await host.disable("app.menu", { scope: "bolt" });
  expect(all()).toEqual(["1,2", "2", ""]);
});

test("an extension of a fail-closed point cannot be off for one tenant, also if it becomes one later", async () => {
  const site = await startSite({ "a.xml": manifest(fixed("a.one", "1"), { id: "a" }) }, { scope });
  await site.host.disable("a", { scope: "acme" });
  await site.change({ "a.xml": manifest(fixed("a.one", "1", { point: login.id }), { id: "a" }) });
  expect(titlesFor(site, acme, login)).toBe("1");
  for (const id of ["a", "a.one", login.id])
    await expect(site.host.disable(id, { scope: "bolt" })).rejects.toThrow(/fail-closed, so it cannot be off/);
});

test("a wrong scope is refused, and no tenant is served while their settings cannot be read", async () => {
  const site = await startSite(THREE);
  await expect(site.host.disable("a", { scope: "acme" })).rejects.toThrow(/option `scope`/);
  await site.start({ scope });
  await expect(site.host.disable("a", { scope: "" })).rejects.toThrow(/name of a scope/);
  expect(() => site.host.use("app.menu", { tenant: 7 })).toThrow(/must give a name/);
  await site.host.disable("a", { scope: "acme" });
  const hint = join(site.stateDirectory, "scopes.json");
  writeFileSync(hint, "{");
  await site.start();
  expect([titlesFor(site), site.host.manager.problems]).toMatchObject(["1,2,3", [{ code: "STATE_DAMAGED" }]]);
  expect(() => titlesFor(site, acme)).toThrow(/none is served/);
  writeFileSync(hint, '{ "format": 1, "revision": 1 }');
  await site.host.scan();
  expect([titlesFor(site, acme), site.host.manager.problems]).toEqual(["3", []]);
});

test.each(["processes", "replicas"])("other %s follow the API and the command, also from far behind", async (kind) => {
  const url = kind === "replicas" ? await postgres.createDatabase() : undefined;
  const site = await startSite({ ...THREE, "pay.zip": paying("1.0") }, withPostgres({ scope, secretKey: KEY }, url));
  const open = (name, watch) =>
    site.open(
      withPostgres({ scope, secretKey: KEY, watch, stateDirectory: site.stateDirectory + (url ? name : "") }, url),
    );
  const [watching, idle] = [{ host: await open("1", true) }, { host: await open("2", false) }];
  const handler = createAdminHandler(site.host, { authorize: () => ({ user: "someone", permission: "write" }) });
  const admin = createAdminClient({ url: "http://host/admin/api", token: "any", fetch: handler });
  const command = (...args) => mortise(site.root, ...args, ...(url ? ["--database", url] : []));
  await admin.updateBundle({ id: "a", enabled: false, scope: "a/ö b" });
  await admin.updateExtension({ id: "b.three", parameters: { title: "Three" }, scope: "a/ö b" });
  await command("disable", "pay", "--scope", "a/ö b");
  await vi.waitFor(() => expect(titlesFor(watching, { tenant: "a/ö b" })).toBe("Three"), 20_000);
  expect(await admin.getScope({ id: "a/ö b" })).toMatchObject({
    enabled: { a: false, pay: false },
    parameters: { "b.three": {} },
  });
  expect((await command("scopes", "a/ö b")).stdout).toMatch(/b\.three +title = Three/);

  await command("configure", ID, "merchant=from the command", "--scope", "acme");
  await vi.waitUntil(
    async () => /^\[secret/.test((await admin.getScope({ id: "acme" })).parameters[ID].merchant),
    20_000,
  );
  expect(titlesFor(watching, acme)).toContain("from the command");
  await vi.waitFor(() => expect(filesWith(site.stateDirectory, "from the command")).toEqual([]), 20_000);

  await idle.host.scan();
  for (let count = 0; count < 120; count++) await site.host.disable("pay", { scope: `tenant ${count}` });
  await admin.deleteScope({ id: "a/ö b" });
  await idle.host.scan();
  expect([titlesFor(idle, { tenant: "tenant 0" }), titlesFor(idle, { tenant: "a/ö b" })]).toEqual([
    "1,2,3",
    expect.stringMatching(/^1,2,3,/),
  ]);
  expect(await admin.listScopes()).toHaveLength(121);
});
