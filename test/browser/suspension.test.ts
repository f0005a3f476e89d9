import { defineExtensionPoint } from "mortise";
import { authorizeToken, createAdminHandler } from "mortise/admin";
import { toNodeHandler } from "mortise/web";
import { expect, onTestFinished, test, vi } from "vitest";
import { signIn, useBrowser } from "../support/browser.js";
import { MANIFEST, manifest, zip } from "../support/bundles.js";
import { mortise } from "../support/processes.js";
import { startSite } from "../support/site.js";
import { listen } from "../support/web.js";

const openContext = useBrowser();
const rule = defineExtensionPoint({ id: "rule", action: Function, suspendAfter: 2 });

test("an open console and `mortise list` follow a suspension and its end, and the profile counts the calls", async () => {
  const xml = manifest('<extension id="tax.rule" extends="rule" action="./tax.js"/>', { id: "tax" });
  const files = { "tax.zip": zip({ [MANIFEST]: xml, "tax.js": "export default (order) => order.total;" }) };
  const { host, root } = await startSite(files, { points: [rule] });
  const token = "a-token-for-this-test";
  const url = await listen(toNodeHandler(createAdminHandler(host, { authorize: authorizeToken(token) })));
  const page = await signIn(await openContext(), `${url}/`, token);
  const card = page.getByRole("article", { name: "Bundle tax" });
  const listed = () => expect.poll(async () => (await mortise(root, "list")).stdout, { timeout: 20_000 });
  const call = (order) => host.use(rule).call((adjust) => adjust(order));
  host.profiler.enabled = true;

  call(null);
  await card.getByText("has had faults").waitFor();
  await listed().toContain("latest fault");
  call(null);
  await card.getByRole("button", { name: /1 suspended/ }).click();
  await card.getByText("suspended after 2 faults in a row").waitFor();
  await listed().toContain("suspended: tax.rule");

  onTestFinished(() => void vi.useRealTimers());
  vi.setSystemTime(Date.now() + 31_000);
  expect(call({ total: 5 })).toEqual([5]);
  vi.useRealTimers();
  await expect.poll(() => card.getByText("suspended").count(), { timeout: 20_000 }).toBe(0);
  await listed().not.toContain("suspended");

  host.use(rule).toArray();
  await page.getByRole("link", { name: "Profile" }).click();
  const cell = (label) => page.locator(`td[data-label="${label}"]`).textContent();
  expect([await cell("Uses"), await cell("Action calls")]).toEqual(["4", "3"]);
});
