import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { loadBundle } from "mortise/testing";
import { describe, expect, test } from "vitest";
import { codeBundle, extension, fixed, MANIFEST, needs, titled } from "../support/bundles.js";
import { asking, createSigner } from "../support/levels.js";
import { login, menu, startSite } from "../support/site.js";

const SANDBOX = { isolation: "sandbox" };
const NETWORK = "<network>a.example</network>";

const asked = (site) =>
  site.host
    .pending()
    .flatMap(({ permissions }) =>
      permissions.map(({ kind, name, isNew }) => `${isNew ? "+" : ""}${kind} ${name}`.trim()),
    );

async function approved(content = asking("a", "1", NETWORK), options = SANDBOX) {
  const site = await startSite({ "a.xml": content }, options);
  await site.host.install("a");
  return site;
}

describe("a sandboxed bundle", () => {
  test("waits for approval although the host installs automatically, with all that it could do listed", async () => {
    const servlets =
      "<servlets><servlet><servlet-name>Hook</servlet-name><servlet-class>HostServlet</servlet-class></servlet></servlets>";
    const body = `<permissions><import>probe</import>${NETWORK}<storage/><browser/></permissions>
      ${extension("a.host", "HostFactory", "", { point: "app.login" })}${extension("a.own", "com.acme.Own")}
      ${extension("a.bean", "BeanActionFactory", "<beanClass>HostBean</beanClass>")}`;
    const files = { "META-INF/servlets.xml": servlets };
    const site = await startSite(
      { "a.zip": codeBundle("a", "1", titled('"a"'), { body, files, ...needs("b", "*", true) }) },
      { ...SANDBOX, classes: { HostFactory: class {}, HostBean: class {}, HostServlet: class {}, Unnamed: class {} } },
    );
    const all = [
      ...["+browser", "+network a.example", "+import probe", "+storage", "+point app.menu", "+point app.login"],
      ...["+bundle b", "+class HostFactory", "+class HostBean", "+class HostServlet", "+servlet Hook"],
    ];
    expect([site.titles(), site.states(), asked(site)]).toEqual([[], ["a.zip 1 pending"], all]);
    expect(asked(await site.start())).toEqual(all);
  });

  test.for([
    ["the same", NETWORK],
    ["less", ""],
    ["one port of a host that it may reach", "<network>a.example:8443</network>"],
  ])("is updated at once by a file that asks for %s", async ([, permissions]) => {
    const site = await approved();
    await site.change({ "a.xml": asking("a", "2", permissions) });
    expect(site.titles()).toEqual(["a 2"]);
  });

  test("still waits for each update where the host does not install automatically", async () => {
    const site = await approved(undefined, { ...SANDBOX, autoInstall: false });
    await site.change({ "a.xml": asking("a", "2", NETWORK) });
    expect([site.titles(), asked(site)]).toEqual([["a 1"], ["network a.example", "point app.menu"]]);
  });

  test.for([
    ["+import probe", asking("a", "2", `${NETWORK}<import>probe</import>`)],
    ["+network b.a.example", asking("a", "2", "<network>b.a.example</network>")],
    ["+point app.login", asking("a", "2", "", { body: fixed("a.in", "in", { point: "app.login" }) })],
    ["+bundle b", asking("a", "2", "", needs("b", "*", true))],
  ])("runs on, also after a restart, while an update waits for %s", async ([permission, update]) => {
    const site = await approved();
    expect(await site.change({ "a.xml": update })).toMatchObject({ pending: ["a"], updated: [] });
    await site.start();
    expect([site.titles(), site.titles(login), asked(site)[0]]).toEqual([["a 1"], [], permission]);
    expect(asked(site).slice(1).join()).not.toContain("+");
    await site.host.install("a");
    expect(site.titles()).toEqual(["a 2"]);
  });

  test("that may reach one port has to ask for the others", async () => {
    const site = await approved(asking("a", "1", "<network>a.example:8443</network>"));
    await site.change({ "a.xml": asking("a", "2", NETWORK) });
    expect(asked(site)[0]).toBe("+network a.example");
  });

  test("has to ask again for what it once dropped, but can be rolled back to a version that has it", async () => {
    const site = await approved();
    await site.change({ "a.xml": asking("a", "2") });
    await site.change({ "a.xml": asking("a", "3", NETWORK) });
    expect([site.titles(), asked(site)[0]]).toEqual([["a 2"], "+network a.example"]);
    await site.host.rollback("a");
    expect(site.titles()).toEqual(["a 1"]);
  });

  test("is granted nothing by an approval that was refused", async () => {
    const site = await approved();
    await site.change({ "a.xml": asking("a", "2", "<browser/>", { body: extension("a.x", "NoSuchFactory") }) });
    await expect(site.host.install("a")).rejects.toMatchObject({ code: "CLASS_NOT_FOUND" });
    await site.change({ "a.xml": asking("a", "3", "<browser/>") });
    expect([site.titles(), asked(site)[0]]).toEqual([["a 1"], "+browser"]);
  });

  test("keeps its grant on a machine that has no history, and loses it when it is uninstalled", async () => {
    const site = await approved();
    await site.host.close();
    rmSync(join(site.stateDirectory, "history.json"));
    site.write({ "a.xml": asking("a", "2", NETWORK) });
    expect((await site.start()).titles()).toEqual(["a 2"]);
    await site.host.uninstall("a");
    await site.change({ "a.xml": asking("a", "2", NETWORK) });
    expect(asked(site)).toEqual(["+network a.example", "+point app.menu"]);
  });

  test("is left pending by installFile while it has new permissions, unless that is told to approve", async () => {
    const site = await startSite({}, SANDBOX);
    const upload = (version, permissions, options) =>
      site.host.installFile("a.xml", Buffer.from(asking("a", version, permissions)), options);
    for (const options of [undefined, { approve: false }]) {
      await upload("1", "", options);
      expect(site.states()).toEqual(["a.xml 1 pending"]);
    }
    expect(await upload("2", NETWORK, { approve: true })).toMatchObject({ added: ["a"] });
    expect(await upload("3", NETWORK, { approve: false })).toMatchObject({ updated: ["a"] });
    expect(await upload("4", "<browser/>")).toMatchObject({ pending: ["a"] });
    expect(site.titles()).toEqual(["a 3"]);
  });

  test("needs no approval in loadBundle", async () => {
    await using host = await loadBundle(
      { [MANIFEST]: asking("a", "1", NETWORK, needs("b")) },
      { ...SANDBOX, points: [menu], alongside: [{ [MANIFEST]: asking("b", "1") }] },
    );
    expect(host.bundles()).toMatchObject([
      { id: "a", state: "active", isolation: "sandbox" },
      { id: "b", state: "active", isolation: "sandbox" },
    ]);
  });
});

describe("a bundle that has run outside a sandbox", () => {
  test("goes on running when the host turns the sandbox on, and an update is compared with it", async () => {
    const site = await startSite(
      Object.fromEntries(["a", "b", "c"].map((id) => [`${id}.xml`, asking(id, "1", NETWORK)])),
    );
    await site.host.close();
    site.write({ "b.xml": asking("b", "2", NETWORK), "c.xml": asking("c", "2", "<browser/>") });
    await site.start(SANDBOX);
    expect([site.titles(), asked(site)]).toEqual([
      ["a 1", "b 2", "c 1"],
      ["+browser", "point app.menu"],
    ]);
  });

  test("goes on running when it is moved into one, and its updates are then held to what it asks for", async () => {
    const site = await startSite({ "a.xml": asking("a", "1") });
    await site.host.isolate("a", "sandbox");
    await site.change({ "a.xml": asking("a", "2", NETWORK) });
    expect([site.titles(), asked(site)[0]]).toEqual([["a 1"], "+network a.example"]);
    expect(await site.host.isolate("a", "none")).toMatchObject({ updated: ["a"] });
  });
});

describe("an id that has grants", () => {
  const [acme, stranger] = [createSigner(), createSigner()];
  const signed = () => approved(acme.sign(asking("a", "1", NETWORK)));

  test("is updated by its own signer", async () => {
    const site = await signed();
    await site.change({ "a.xml": acme.sign(asking("a", "2", NETWORK)) });
    expect(site.titles()).toEqual(["a 2"]);
  });

  test.for([
    ["another signer", stranger.sign(asking("a", "2")), `signer ${stranger.key}`],
    ["no signer", asking("a", "2"), "unsigned"],
    ["a signature that does not hold", String(acme.sign(asking("a", "9"))).replaceAll(/\b9(?=<)/g, "2"), "unsigned"],
  ])("waits, with every permission as new, for a file with %s", async ([, content, now]) => {
    const site = await signed();
    await site.change({ "other.xml": content });
    expect([site.titles(), asked(site)]).toEqual([["a 1"], ["+point app.menu"]]);
    expect(site.host.pending()[0].origin).toEqual({ before: `signer ${acme.key}`, now });
  });

  test("is bound to the new signer once that file is approved", async () => {
    const site = await signed();
    await site.change({ "a.xml": stranger.sign(asking("a", "2")) });
    await site.host.install("a");
    await site.change({ "a.xml": stranger.sign(asking("a", "3")) });
    await site.change({ "a.xml": acme.sign(asking("a", "4")) });
    expect(site.titles()).toEqual(["a 3"]);
  });

  test("cannot be taken by a signer whom the host would not sandbox", async () => {
    const isolation = ({ signer }) => (signer === acme.key ? "none" : "sandbox");
    const site = await approved(stranger.sign(asking("a", "1")), { isolation });
    await site.change({ "a.xml": acme.sign(asking("a", "2")), "b.xml": acme.sign(asking("b", "1")) });
    expect(site.titles()).toEqual(["a 1", "b 1"]);
  });
});

test("a host that isolates nothing lets signers and permissions change, and stores nothing of them", async () => {
  const site = await startSite({ "a.xml": createSigner().sign(asking("a", "1")) });
  await site.change({ "a.xml": asking("a", "2", "<browser/>") });
  await site.host.isolate("a", "none");
  expect(site.titles()).toEqual(["a 2"]);
  expect(readdirSync(site.stateDirectory).filter((name) => /isolation|levels/.test(name))).toEqual([]);
});

test("the log warns once of a file that waits, unless the host installs nothing by itself", async () => {
  const site = await startSite({ "a.xml": asking("a", "1") }, { isolation: "sandbox" });
  await site.host.scan();
  expect(site.logger.lines).toEqual([expect.stringMatching(/^warn: A file of "a" waits .*`mortise install a`/)]);
  await site.start({ isolation: "sandbox", autoInstall: false });
  expect([site.states(), site.logger.lines.length]).toEqual([["a.xml 1 pending"], 1]);
});
