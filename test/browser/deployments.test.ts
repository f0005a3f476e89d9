import { toNodeHandler } from "mortise/web";
import { expect, test } from "vitest";
import { signIn, useBrowser } from "../support/browser.js";
import { working } from "../support/bundles.js";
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
