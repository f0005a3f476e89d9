import { Refusal } from "mortise";
import type { PaymentProvider } from "shop-kit";

export const card: PaymentProvider = {
  label: "Card",
  async charge(total, account, signal) {
    if (!/^\d{4,19}$/.test(account)) throw new Refusal("That is not a card number.");
    // A real provider would call its bank here, and hand `signal` to `fetch`.
    await new Promise((resolve) => setTimeout(resolve, 500));
    signal.throwIfAborted();
    if (account.endsWith("0")) throw new Refusal("The card was declined.");
    return { total, reference: `card-${Date.now()}` };
  },
};
