import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { toNodeHandler } from "mortise/web";
import { expect, test } from "vitest";
import { makeDataFolder } from "../../src/storage/data-folder.js";
import { alertFrom, serve, signIn, upload, useBrowser } from "../support/browser.js";
import { codeBundle, fixed, MANIFEST, manifest, needs, titled, working, zip } from "../support/bundles.js";
import { mortise, ROOT } from "../support/processes.js";
import { listen, startWebSite, webExtension } from "../support/web.js";

const openContext = useBrowser();
const samples = process.env.MORTISE_SAMPLES;
const poll = (read) => expect.poll(read, { timeout: 20_000 });

const OWN_MANIFEST = manifest(
  webExtension(
    "own",
    "menu.extensions",
    "FixedMenuItemFactory",
    "<id>hello-world</id><title>Hello world!</title><script>~/hello.js</script>",
  ),
);
const SCRIPT = 'Doc.onLoad(() => Events.addEventHandler("hello-world", "click", () => alert("Clicked")));';

test.for(["our own", "BASE's hello-world"])(
  "a jar with %s manifest is uploaded, used, switched, refused an update and removed",
  async (whose, { skip }) => {
    skip(whose !== "our own" && !samples, "MORTISE_SAMPLES is not set");
    const xml =
      whose === "our own" ? OWN_MANIFEST : readFileSync(join(samples, "manifests/helloworld.extensions.xml"), "utf8");
    const [site, context] = [await serve(), await openContext()];
    const [admin, page] = [await signIn(context, site.url), await context.newPage()];
    await page.goto(site.url);
    const item = page.getByRole("button", { name: "Hello world!" });
    const card = admin.getByRole("article", { name: "Bundle hello" });

    await upload(admin, "hello.jar", zip({ [MANIFEST]: xml, "resources/hello.js": SCRIPT }));
    await item.waitFor();
    expect(await alertFrom(item)).toBe("Clicked");

    await card.getByRole("switch").click();
    await Promise.all([card.getByText("disabled", { exact: true }).waitFor(), item.waitFor({ state: "detached" })]);
    await card.getByRole("switch").click();
    await Promise.all([card.getByText("active").waitFor(), item.waitFor()]);

    await upload(admin, "hello.jar", zip({ [MANIFEST]: xml.replace("</title>", "</titel>") }));
    expect(await admin.getByRole("alert").innerText()).toMatch(
      /hello\.jar was refused.*extensions\.xml:\d+: <\/titel> comes where <title>/s,
    );
    await page.reload();
    expect(await alertFrom(item)).toBe("Clicked");

    await card.getByRole("button", { expanded: false }).click();
    await card.getByRole("button", { name: "Remove…" }).click();
    const { id } = JSON.parse((await mortise(site.root, "list", "--json")).stdout)[0];
    const dataDirectory = makeDataFolder(site.stateDirectory, id, "files");
    await admin.getByLabel("Also delete its settings and data").check();
    await admin.getByRole("dialog").getByRole("button", { name: "Remove" }).click();
    await Promise.all([admin.getByText("No bundles yet").waitFor(), item.waitFor({ state: "detached" })]);
    await poll(() => existsSync(dataDirectory)).toBe(false);
    expect(readdirSync(site.directory)).toEqual([]);
    await admin.getByRole("link", { name: "Activity" }).click();
    await poll(() => admin.locator("tbody td:nth-child(3)").allInnerTexts()).toEqual([
      "uninstall",
      "enable",
      "disable",
      "upload",
    ]);
  },
);

/** The console of a host in this process, under a prefix. */
async function openConsole(files, { token = "writer", browser = {}, ...options } = {}) {
  const site = await startWebSite(files, { root: "/app", ...options });
  const url = `${await listen(toNodeHandler(site.web, site.admin))}/app/`;
  return { site, url, admin: await signIn(await openContext(browser), url, token) };
}

test("a dropped file waits for approval with its changes and warnings, and can be rolled back", async () => {
  const { site, admin } = await openConsole({ "a.zip": working("a", "1.0") }, { autoInstall: false });
  await admin.getByRole("button", { name: "Approve and install" }).click();
  await admin.getByRole("article", { name: "Bundle a" }).waitFor();
  const bytes = [...working("a", "2.0", { body: fixed("extra", "Extra") })];
  const dataTransfer = await admin.evaluateHandle((content) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(content)], "a.zip"));
    return transfer;
  }, bytes);
  await admin.dispatchEvent("body", "dragover", { dataTransfer });
  await admin.getByText("Drop a zip").waitFor();
  await admin.dispatchEvent("body", "drop", { dataTransfer });

  const pending = admin.getByRole("article", { name: "Pending a" });
  expect(await pending.innerText()).toMatch(/1\.0 → 2\.0.*Adds\s+extension extra.*does not declare safe-scripts/s);
  expect(site.titles()).toEqual(["a 1.0"]);
  await pending.getByRole("button", { name: "Approve and install" }).click();
  await poll(() => site.titles()).toEqual(["a 2.0", "Extra"]);
  await admin.getByRole("button", { expanded: false }).click();
  await admin.getByRole("button", { name: "Roll back to 1.0" }).click();
  await poll(() => site.titles()).toEqual(["a 1.0"]);
});

test("it follows the host live, says why things are off, and shows a manifest's text as text", async () => {
  const { site, admin } = await openConsole({});
  const hostile =
    '<extensions id="b"><about><name><![CDATA[<img src=x onerror=alert(1)>]]></name></about></extensions>';
  await site.change({
    "a.zip": working("a", "1.0", needs("core")),
    "b.xml": hostile,
    "c.zip": codeBundle("c", "1.0", titled("5")),
  });
  await admin.getByText('"a" requires "core", which is not installed').waitFor();
  await admin.getByText("<img src=x onerror=alert(1)>").waitFor();
  await admin.getByRole("link", { name: "Points" }).click();
  await admin.getByText("Its bundle is blocked.").waitFor();
  await admin.getByRole("link", { name: "Profile" }).click();
  await admin.getByRole("switch", { name: "Profiling" }).click();
  await poll(() => site.host.profiler.enabled).toBe(true);
  site.titles();
  await admin.getByRole("rowheader", { name: "c.item" }).waitFor();
  await admin.getByRole("link", { name: "Faults" }).click();
  await admin.locator("summary", { hasText: "breaks the contract" }).waitFor();
});

test("an extension is found, configured and switched by keyboard alone", async () => {
  const { site, admin } = await openConsole({ "a.xml": manifest(fixed("alpha", "A") + fixed("beta", "B")) });
  const focused = () =>
    admin.evaluate(
      () => document.activeElement.ariaLabel ?? (document.activeElement.id || document.activeElement.textContent),
    );
  const tabTo = async (name) => {
    for (let presses = 0; presses < 30 && (await focused()) !== name; presses++) await admin.keyboard.press("Tab");
    expect(await focused()).toBe(name);
  };
  await tabTo("Points");
  await admin.keyboard.press("Enter");
  await admin.keyboard.type("/beta");
  await poll(() => admin.getByRole("listitem").count()).toBe(1);
  await tabTo("Parameters of beta");
  await admin.keyboard.press("Enter");
  await admin.getByLabel("width").waitFor();
  await tabTo("parameter-width");
  await admin.keyboard.type("wide\n");
  expect(await admin.getByRole("dialog").getByRole("alert").innerText()).toContain("must be a decimal number");
  await admin.keyboard.press("Control+a");
  await admin.keyboard.type("12\n");
  await poll(() => [...site.host.manager.settings.parameters]).toEqual([["beta", { width: "12" }]]);
  await poll(focused).toBe("Parameters of beta");
  await tabTo("Extension beta");
  await admin.keyboard.press("Space");
  await poll(() => site.titles()).toEqual(["A"]);
  await admin.getByText("It is disabled.").waitFor();
  expect(await focused()).toBe("Extension beta");
});

test("a service is stopped and started, and has the buttons that extensions add", async () => {
  const site = await serve({}, ({ directory }) =>
    cpSync(join(ROOT, "extensions/web-tour"), join(directory, "tour"), { recursive: true }),
  );
  const admin = await signIn(await openContext(), site.url);
  await admin.getByRole("link", { name: "Services" }).click();
  const service = admin.getByRole("article", { name: "Service web-tour.ticker" });
  for (const [button, state] of [
    ["Stop", "stopped"],
    ["Start", "running"],
  ]) {
    await service.getByRole("button", { name: button }).click();
    await service.getByText(state).waitFor();
  }
  const [popup] = await Promise.all([
    admin.waitForEvent("popup"),
    service.getByRole("button", { name: "Show ticks" }).click(),
  ]);
  expect(await popup.locator("body").innerText()).toMatch(/^\d+ ticks so far/);
});

test("a wrong token is refused, a reader can change nothing, and signing out ends the session", async () => {
  const { admin } = await openConsole({ "a.zip": working("a", "1.0") }, { token: "reader" });
  await admin.reload();
  expect([
    await admin.getByRole("switch").isDisabled(),
    await admin.getByRole("button", { name: "Upload" }).count(),
  ]).toEqual([true, 0]);
  await admin.getByRole("button", { name: "Sign out" }).click();
  await admin.getByLabel("Admin token").waitFor();
  await admin.reload();
  await admin.getByLabel("Admin token").fill("wrong");
  await admin.keyboard.press("Enter");
  expect(await admin.getByRole("alert").innerText()).toBe("That token is not accepted.");
});

test("on a phone in dark mode, every view is dark and none is wider than the screen", async () => {
  const long = "com.example.a-very-long-organisation-name.and-a-very-long-bundle-name";
  const browser = { viewport: { width: 360, height: 700 }, colorScheme: "dark", hasTouch: true };
  const { site, admin } = await openConsole(
    { "a.zip": codeBundle(long, "1.0", titled("5")), "bad.xml": "<extensions>" },
    { browser },
  );
  await site.client.updateProfile({ enabled: true });
  site.titles();
  await admin.getByRole("button", { name: long }).tap();
  for (const name of ["Bundles", "Points", "Services", "Faults", "Profile", "Activity"]) {
    await admin.getByRole("link", { name }).tap();
    await admin.locator("main .card:visible, main .empty:visible").first().waitFor();
    const [width, background] = await admin.evaluate(() => [
      document.documentElement.scrollWidth,
      getComputedStyle(document.body).backgroundColor,
    ]);
    expect([name, width, Math.max(...background.match(/\d+/g)) < 60]).toEqual([name, 360, true]);
  }
});

test("a page of another origin cannot use a signed-in administrator's cookie", async () => {
  const { site, url, admin } = await openConsole({ "a.zip": working("a", "1.0") });
  const other = await admin.context().newPage();
  await other.goto(await listen((_, response) => response.end("another site on this machine")));
  const target = `${url}admin/api/bundles?name=b.xml`;
  const sent = other.waitForResponse(target);
  await other.evaluate(
    (to) =>
      fetch(to, { method: "POST", mode: "no-cors", credentials: "include", body: "<extensions/>" }).catch(() => {}),
    target,
  );
  expect([(await sent).status(), readdirSync(site.directory)]).toEqual([403, ["a.zip"]]);
});

test.each([true, false])("an older version is offered as a downgrade (autoInstall: %s)", async (autoInstall) => {
  const { site, admin } = await openConsole({ "a-2.0.zip": working("a", "2.0") }, { autoInstall });
  await site.host.install("a");
  await upload(admin, "a-1.0.zip", working("a", "1.0"));
  if (!autoInstall) await admin.getByRole("button", { name: "Approve and install" }).click();
  const dialog = admin.getByRole("dialog");
  await dialog.getByText("Downgrade to a-1.0.zip?").waitFor();
  expect(site.titles()).toEqual(["a 2.0"]);
  await dialog.getByRole("button", { name: "Downgrade" }).click();
  await poll(() => site.titles()).toEqual(["a 1.0"]);
  expect((await site.start()).titles()).toEqual(["a 1.0"]);
});
