import { expect, test } from "vitest";
import { serve, signIn, upload, useBrowser } from "../support/browser.js";
import { codeBundle } from "../support/bundles.js";
import { createSigner } from "../support/levels.js";
import { servlets, webBundle, webExtension } from "../support/web.js";

const openContext = useBrowser();
const item = (version, permissions = "", check = "") =>
  codeBundle("a", version, `${check} export default class { getActions() { return [{ id: "a", title: "A" }]; } }`, {
    point: "net.sf.basedb.clients.web.menu.extensions",
    body: `<permissions>${permissions}</permissions>`,
  });

test("an administrator moves a bundle into a sandbox, and reads what its update asks for before approving that", async () => {
  const site = await serve({ "a.zip": item("1", "<network>a.example</network>") });
  const admin = await signIn(await openContext(), site.url);
  const card = admin.getByRole("article", { name: "Bundle a" });
  await card.getByRole("button", { expanded: false }).click();
  await card.getByLabel("Runs in").selectOption("process");
  await card.getByText(/^process, \d+ MB$/).waitFor();
  await card.getByLabel("Runs in").selectOption("sandbox");
  await card.getByText("connect to a.example").waitFor();

  await upload(admin, "a.zip", item("2", "<network>a.example</network><import>&lt;b>api</import>"));
  const pending = admin.getByRole("article", { name: "Pending a" });
  await pending.waitFor();
  expect(await pending.getByRole("listitem").allInnerTexts()).toEqual([
    expect.stringMatching(/^import the host's module <b>api\s+new$/i),
    "connect to a.example",
    "extend the point net.sf.basedb.clients.web.menu.extensions",
  ]);
  await pending.getByRole("button", { name: "Approve and install" }).click();
  await card.getByText("import the host's module <b>api").waitFor();

  await card.getByLabel("Runs in").selectOption("none");
  await admin.getByRole("dialog").getByRole("button", { name: "Take it out" }).click();
  await card.getByText(/^sandbox/).waitFor({ state: "detached" });
});

test("a level at which a bundle fails is refused, and the choice goes back", async () => {
  const site = await serve({
    "a.zip": item("1", "", 'if (!process.argv.includes("serve")) throw new Error("not here");'),
  });
  const admin = await signIn(await openContext(), site.url);
  const card = admin.getByRole("article", { name: "Bundle a" });
  await card.getByRole("button", { expanded: false }).click();
  await card.getByLabel("Runs in").selectOption("process");
  expect(await admin.getByRole("alert").innerText()).toMatch(/a stays in the host's process.*not here/s);
  await expect.poll(() => card.getByLabel("Runs in").inputValue()).toBe("none");
});

test("a file that takes a sandboxed bundle's id with another signature comes with a warning", async () => {
  const xml = (title) =>
    `<extensions id="a">${webExtension("a", "menu.extensions", "FixedMenuItemFactory", `<title>${title}</title>`)}</extensions>`;
  const signer = createSigner();
  const site = await serve({ "a.xml": signer.sign(xml("One")) });
  const admin = await signIn(await openContext(), site.url);
  const card = admin.getByRole("article", { name: "Bundle a" });
  await card.getByRole("button", { expanded: false }).click();
  await card.getByLabel("Runs in").selectOption("sandbox");
  await card.getByText("use the host's class FixedMenuItemFactory").waitFor();
  site.write({ "a.xml": xml("Two") });
  await admin
    .getByText(`This file is unsigned, but the bundle has so far been signed with the key ${signer.key}.`)
    .waitFor();
});

test("the console and the API show how often a bundle's process has been started again, and its memory", async () => {
  const site = await serve({
    "a.zip": webBundle("a", "1", "", {
      ...servlets(["Run", "./index.js"]),
      "index.js": 'export default class { doGet() { return new Response("up"); } doPost() { process.exit(1); } }',
    }),
  });
  const admin = await signIn(await openContext(), site.url);
  const card = admin.getByRole("article", { name: "Bundle a" });
  await card.getByRole("button", { expanded: false }).click();
  await card.getByLabel("Runs in").selectOption("process");
  await card.getByText(/^process, \d+ MB$/).waitFor();
  const statusOf = async (method) => (await fetch(`${site.url}extensions/a/Run.servlet`, { method })).status;
  expect([await statusOf("POST"), await statusOf("GET")]).toEqual([500, 200]);
  await card.getByText(/^process, \d+ MB, 1 restart$/).waitFor();
  expect(await admin.evaluate(async () => (await fetch("api/bundles/a")).json())).toMatchObject({
    isolation: "process",
    restarts: 1,
    memory: expect.any(Number),
  });
});
