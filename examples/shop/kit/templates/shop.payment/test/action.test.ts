import { loadBundle } from "mortise/testing";
import { notifications, payment, shared } from "shop-kit";
import { expect, onTestFinished, test } from "vitest";

test("numbers each delivery, and tells the customer", { timeout: 60_000 }, async () => {
  const host = await loadBundle(new URL("..", import.meta.url), { points: [payment], shared });
  onTestFinished(host.close);
  const pay = (account: string) =>
    host.useAsync(payment).one("__ID__.action", (provider, { signal }) => provider.charge(1500, account, signal));

  expect(await pay("555 0100")).toEqual({ total: 1500, reference: "delivery-1" });
  expect(await pay("555 0101")).toEqual({ total: 1500, reference: "delivery-2" });
  expect(notifications[0]).toEqual({ customer: "555 0100", text: "Have 15.00 euros ready for delivery-1." });
  await expect(pay("")).rejects.toThrow("phone number");
  expect(host.faults).toEqual([]);
});
