import { toNodeHandler } from "mortise/web";
import { expect, test } from "vitest";
import { serve, signIn, upload, useBrowser } from "../support/browser.js";
import { working } from "../support/bundles.js";
import { startNginx } from "../support/nginx.js";
import { lacks } from "../support/processes.js";
import { listen, startWebSite } from "../support/web.js";

const openContext = useBrowser();
const cardOf = (page, id) => page.getByRole("article", { name: `Bundle ${id}` });

test("the console works in a framework that redirects /admin/ to /admin", async () => {
  const site = await startWebSite({ "a.zip": working("a", "1.0") }, { root: "/app" });
  const handle = toNodeHandler(site.admin);
  const origin = await listen((request, response) =>
    request.url.endsWith("/")
      ? response.writeHead(308, { location: request.url.slice(0, -1) }).end()
      : handle(request, response),
  );
  const page = await signIn(await openContext(), `${origin}/app/`, "writer");
  await cardOf(page, "a").getByRole("switch").click();
  await cardOf(page, "a").getByText("disabled", { exact: true }).waitFor();
  await page.getByRole("link", { name: "Activity" }).click();
  await page.getByRole("cell", { name: "disable" }).waitFor();
  expect(new URL(page.url()).pathname).toBe("/app/admin");
});

test.for([
  ["nothing but proxy_pass", ""],
  ["a Host that has no port", "proxy_set_header Host $host; proxy_set_header X-Forwarded-Proto $scheme;"],
])("the console works on plain HTTP behind nginx with %s", async ([, lines], { skip }) => {
  skip(lacks("nginx"), "nginx is not installed");
  const site = await startWebSite();
  const port = await startNginx(`proxy_pass ${await listen(toNodeHandler(site.admin))}; ${lines}`);
  const page = await signIn(await openContext(), `http://app.test:${port}/`, "writer");
  expect(await page.evaluate(() => isSecureContext)).toBe(false);
  await upload(page, "a.zip", working("a", "1.0"));
  await cardOf(page, "a").getByText("active").waitFor();
  await site.host.disable("a");
  await cardOf(page, "a").getByText("disabled", { exact: true }).waitFor();
  await page.getByRole("button", { name: "Sign out" }).click();
  await page.reload();
  await page.getByLabel("Admin token").waitFor();
});

/** The console beside a page of the application's, with the event streams that are open. */
async function serveCounting() {
  const site = await startWebSite({ "a.zip": working("a", "1.0") });
  const handle = toNodeHandler(site.admin);
  const state = { streams: new Set(), away: false };
  const origin = await listen((request, response) => {
    if (state.away) return response.writeHead(502).end();
    if (request.url.endsWith("/events")) state.streams.add(response.on("close", () => state.streams.delete(response)));
    handle(request, response, () => response.end("The application"));
  });
  return Object.assign(state, { site, url: `${origin.replace("127.0.0.1", "app.test")}/` });
}

async function openTabs(context, url, count) {
  const tabs = [];
  while (tabs.length < count) {
    tabs.push(await context.newPage());
    await tabs.at(-1).goto(url);
  }
  return tabs;
}

const allShow = (tabs, state) =>
  Promise.all(tabs.map((tab) => cardOf(tab, "a").getByText(state, { exact: true }).waitFor()));

test("eight console tabs share one stream, which outlives the first of them and a proxy's error", async () => {
  const server = await serveCounting();
  const { site, url, streams } = server;
  const context = await openContext();
  const first = await signIn(context, url, "writer");
  const tabs = await openTabs(context, `${url}admin`, 7);
  await allShow([first, ...tabs], "active");
  const [application] = await openTabs(context, url, 1);
  expect([await application.innerText("body"), streams.size]).toEqual(["The application", 1]);

  await first.close();
  await site.host.disable("a");
  await allShow(tabs, "disabled");

  server.away = true;
  for (const stream of streams) stream.destroy();
  await new Promise((resolve) => setTimeout(resolve, 2000));
  await site.host.enable("a");
  server.away = false;
  await allShow(tabs, "active");
  await expect.poll(() => streams.size).toBe(1);
});

test("in a browser with no shared workers, only a tab that is shown has a stream", async () => {
  const { site, url, streams } = await serveCounting();
  const context = await openContext();
  await context.addInitScript(() => delete globalThis.SharedWorker);
  const tab = await signIn(context, url, "writer");
  // A headless browser hides no tab by itself.
  const setHidden = (value) =>
    tab.evaluate((hidden) => {
      Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  await expect.poll(() => streams.size, { timeout: 20_000 }).toBe(1);
  await setHidden(true);
  await expect.poll(() => streams.size, { timeout: 20_000 }).toBe(0);
  await site.host.disable("a");
  await setHidden(false);
  await allShow([tab], "disabled");
});

test("seven previews all load, and all follow a change", async () => {
  const site = await serve();
  const tabs = await openTabs(await openContext(), site.url, 7);
  site.write({ "broken.xml": "<extensions>" });
  for (const tab of tabs) expect(await tab.getByRole("alert").innerText()).not.toBe("");
});
