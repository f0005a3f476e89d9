import { expect, test } from "vitest";
import { serve, signIn, useBrowser } from "../support/browser.js";
import { toolBundle } from "../support/isolation.js";

const openContext = useBrowser();

test("the console shows a schedule's next run, and as text why the last one failed", async () => {
  const code = 'export default { cron: "* * * * * *", timeZone: "Asia/Tokyo", run() { throw new Error("<b>no"); } };';
  const site = await serve({ "a.zip": toolBundle(code, { point: "mortise.schedule" }) });
  const admin = await signIn(await openContext(), site.url);
  await admin.getByRole("link", { name: "Schedules" }).click();
  await admin.getByText("<b>no").waitFor();
  const [name, pattern, next] = await admin.getByRole("cell").allInnerTexts();
  expect([name, pattern, next]).toEqual([
    "a.tool\nfrom a",
    "* * * * * *\nAsia/Tokyo",
    expect.stringMatching(/\d:\d\d/),
  ]);
});
