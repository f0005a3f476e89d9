import { getBundle, Refusal } from "mortise";
import type { PaymentProvider } from "shop-kit";
import { notify } from "shop-kit/api";

const { storage } = getBundle(import.meta);

const provider: PaymentProvider = {
  label: "Pay on delivery",
  async charge(total, account) {
    if (account === "") throw new Refusal("Give a phone number for the courier.");
    const reference = `delivery-${await storage.update<number>("deliveries", (count = 0) => count + 1)}`;
    await notify(account, `Have ${(total / 100).toFixed(2)} euros ready for ${reference}.`);
    return { total, reference };
  },
};

export default provider;
