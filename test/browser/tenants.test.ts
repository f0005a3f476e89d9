import { expect, test } from "vitest";
import { serve, signIn, useBrowser } from "../support/browser.js";
import { mortise } from "../support/processes.js";
import { paying } from "../support/secrets.js";
import { writeFiles } from "../support/site.js";

const openContext = useBrowser();
const CONFIG = `export default {
  points: [{ id: "app.menu", action: {} }], shared: { probe: {} }, scope: (client) => client.tenant, secretVariables: ["MORTISE_ADMIN_TOKEN"] };`;

test("an administrator fills in a nested form with secrets, for the host and for a tenant", async () => {
  const site = await serve({ "pay.zip": paying("1.0") }, ({ root }) =>
    writeFiles(root, { "mortise.config.mjs": CONFIG }),
  );
  const admin = await signIn(await openContext(), site.url);
  const dialog = admin.getByRole("dialog");
  const field = (name) => dialog.getByLabel(name, { exact: true });
  const open = () => admin.getByRole("button", { name: "Parameters of pay.item" }).click();
  const save = () =>
    dialog
      .getByRole("button", { name: "Save" })
      .click()
      .then(() => dialog.waitFor({ state: "detached" }));
  const json = async (...args) => JSON.parse((await mortise(site.root, ...args, "--json")).stdout);

  await admin.getByRole("link", { name: "Points" }).click();
  await open();
  for (const [name, text] of Object.entries({ merchant: "hunter2hunter2", "smtp/host": "mail", "smtp/port": "25" }))
    await field(name).fill(text);
  await field("Variable for smtp/login").selectOption("MORTISE_ADMIN_TOKEN");
  await save();
  await admin.getByText("configured").waitFor();
  await open();
  await dialog.getByText("It is set, and is never shown").first().waitFor();
  expect([
    await field("merchant").getAttribute("type"),
    await field("merchant").inputValue(),
    await field("smtp/port").inputValue(),
  ]).toEqual(["password", expect.stringMatching(/^\[secret/), "25"]);
  await dialog.getByRole("button", { name: "Cancel" }).click();

  await admin.getByRole("link", { name: "Tenants" }).click();
  await admin.getByLabel("Tenant", { exact: true }).fill("<b>acme");
  await open();
  await dialog.getByText("Parameters of pay.item for <b>acme").waitFor();
  await field("smtp/port").fill("587");
  await save();
  await admin.getByRole("switch", { name: "Extension pay.item" }).click();
  await admin.getByText("Disabled pay.item").waitFor();
  expect(await json("scopes", "<b>acme")).toEqual({
    enabled: { "pay.item": false },
    parameters: { "pay.item": { smtp: '{"port":587}' } },
  });
});
