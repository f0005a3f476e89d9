import { loadBundle } from "mortise/testing";
import { menuPoint, PageContext } from "mortise/web";
import { expect, onTestFinished, test } from "vitest";

// Each loadBundle starts with no cache, which takes seconds once the bundle has large packages.
test("greets the user in the menu, and adds its script to the page", { timeout: 60_000 }, async () => {
  const host = await loadBundle(new URL("..", import.meta.url));
  onTestFinished(host.close);
  const page = new PageContext({ user: { name: "Guest" } });

  expect(host.use(menuPoint, page).toArray()).toMatchObject([{ title: "Hello, Guest!" }]);
  expect(page.scripts).toEqual([`/extensions/${host.id}/greeting.js`]);
  expect((await host.fetch("greeting.js")).status).toBe(200);
  expect(host.faults).toEqual([]);
});
