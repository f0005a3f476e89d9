// Every call into a bundle is in this file.
import type { Host } from "mortise";
import { aroundCheckout, type Order, orderPlaced, payment, price, type Receipt } from "./kit/src/points.js";

export const PRODUCTS = { Mug: 1200, Teapot: 3400, Kettle: 5900 };

export interface Purchase extends Order {
  readonly product: keyof typeof PRODUCTS;
  /** The id of a payment provider's extension. */
  readonly provider: string;
  readonly account: string;
}

export interface Provider {
  readonly id: string;
  readonly label: string;
}

export function listProviders(host: Host): Provider[] {
  return host.use(payment).render(({ label }, { extension }) => ({ id: extension.id, label }));
}

/** Rejects with a `Refusal` if a middleware or the provider says no. */
export async function checkOut(host: Host, purchase: Purchase): Promise<Receipt & { notes: string[] }> {
  // Only the chosen provider sees the account.
  const { provider, account, ...rest } = purchase;
  const order = Object.freeze(rest);

  const pay = async (): Promise<Receipt> => {
    const listPrice = PRODUCTS[order.product] * order.quantity;
    const total = await host.useAsync(price, order).reduce((cents, rule) => rule(cents, order), listPrice);
    return host.useAsync(payment).one(provider, (chosen, { signal }) => chosen.charge(total, account, signal));
  };
  const receipt = await host.useAsync(aroundCheckout, order).around((wrap, next) => wrap(order, next), pay);
  const notes = await host.useAsync(orderPlaced, order).callParallel((listener) => listener(order, receipt));
  return { ...receipt, notes: notes.filter((note) => note !== undefined) };
}
