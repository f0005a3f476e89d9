import { existsSync } from "node:fs";
import { join } from "node:path";
import { createAdminClient } from "mortise/admin/client";
import { expect, test, vi } from "vitest";
import { MANIFEST, manifest, zip } from "../support/bundles.js";
import { background, ROOT } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const ORDER = { customer: "Ada", product: "Mug", quantity: "1", provider: "shop.card.provider", account: "4242" };

async function openShop() {
  const cwd = temporaryFolder();
  const server = background([`${ROOT}examples/shop/dist/main.js`], { cwd, env: { PORT: "0" } });
  const [, url, token] = await vi.waitFor(() => /(http:\S+)\n.* is (\S+)\n/.exec(server.output).slice(), 30_000);
  const admin = createAdminClient({ url: `${url}admin/api`, token });
  return {
    cwd,
    server,
    url,
    admin,
    async buy(fields = {}) {
      const response = await fetch(url, { method: "POST", body: new URLSearchParams({ ...ORDER, ...fields }) });
      return `${response.status} ${/<strong>(.*)<\/strong>/.exec(await response.text())?.[1]}`;
    },
    install(id, version, extension, code) {
      const xml = manifest(`<extension ${extension} action="./index.js"/>`, { id, version });
      writeFiles(cwd, { [`.shop/plugins/${id}.zip`]: zip({ [MANIFEST]: xml, "index.js": code }) });
      return admin.scan();
    },
  };
}

test("a checkout goes through middleware, price rules, a provider and listeners", async () => {
  const { buy, admin, url } = await openShop();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await (await fetch(url)).text()).toContain('<option value="shop.invoice.provider">Invoice</option>');
  expect(await buy()).toMatch(
    /^200 Thank you, Ada. That is €15.00, reference card-\d+.<br>You have earned 15 points.$/,
  );
  // (5 × 12.00 × 0.9 − 5.00) × 1.25
  expect(await buy({ quantity: "5", coupon: "WELCOME", provider: "shop.invoice.provider" })).toMatch(/€61.25.*30 days/);
  expect(await buy({ customer: "<script>" })).toContain("Thank you, &lt;script&gt;.");
  expect(await buy({ account: "4240" })).toBe("402 The card was declined.");
  expect(await buy({ quantity: "21" })).toBe("402 We sell at most 20 at a time.");
  expect(await buy({ provider: "shop.tax.vat" })).toBe("400 Choose another way to pay.");
  expect(await buy({ product: "constructor" })).toBe("400 Check the product field.");
  expect(await buy({ coupon: "x".repeat(20_000) })).toBe("413 That form is too large.");
  await admin.updateExtension({ id: "shop.tax.vat", parameters: { percent: "10" } });
  expect(await buy()).toContain("€13.20");
  expect((await admin.getOverview()).faults).toEqual([]);
});

test("a price rule that gives no amount costs only itself, and a middleware that throws stops the sale", async () => {
  const { buy, admin, install } = await openShop();
  await install("free", "1.0", 'id="free.rule" extends="shop.price"', "export default () => -1;");
  expect(await buy()).toContain("€15.00");
  expect((await admin.getOverview()).faults).toMatchObject([{ extensionId: "free.rule", phase: "call" }]);
  await install("fraud", "1.0", 'id="fraud.check" extends="shop.checkout"', "export default () => null.score;");
  expect(await buy()).toMatch(/^503 /);
});

test("a provider that is updated in mid-charge finishes that charge, and is unloaded afterwards", async () => {
  const { buy, install, cwd, server } = await openShop();
  const provider = (version, wait) =>
    install(
      "shop.card",
      version,
      'id="shop.card.provider" extends="shop.payment"',
      `import { existsSync, writeFileSync } from "node:fs"; import { getBundle } from "mortise";
      getBundle(import.meta).onUnload(() => writeFileSync("unloaded ${version}", ""));
      export default { label: "Card", async charge(total) {
        writeFileSync("charging ${version}", "");
        while (${wait} && !existsSync("answer")) await new Promise((resolve) => setTimeout(resolve, 20));
        return { total, reference: "by ${version}" };
      } };`,
    );
  const has = (name) => existsSync(join(cwd, name));
  await provider("2.0", true);
  const slow = buy();
  await expect.poll(() => has("charging 2.0"), { timeout: 20_000 }).toBe(true);
  await provider("3.0", false);
  expect([await buy(), has("unloaded 2.0")]).toEqual([expect.stringContaining("by 3.0"), false]);
  writeFiles(cwd, { answer: "" });
  expect(await slow).toMatch(/^200 .*€15.00, reference by 2.0/);
  await expect.poll(() => has("unloaded 2.0"), { timeout: 20_000 }).toBe(true);
  expect(await server.stop()).toBe(0);
});
