// Amounts are in cents.
import { clientType, defineExtensionPoint } from "mortise";
import { z } from "zod";

export interface Order {
  readonly customer: string;
  readonly product: string;
  readonly quantity: number;
  readonly coupon: string;
}

const cents = z.int().nonnegative();
const receipt = z.object({ total: cents, reference: z.string() });
export type Receipt = z.infer<typeof receipt>;

export type PriceRule = (total: number, order: Order) => number;
export type Charge = (total: number, account: string, signal: AbortSignal) => Promise<Receipt>;
export type PaymentProvider = { readonly label: string; readonly charge: Charge };
/** It may give a line for the customer. */
export type OrderListener = (order: Order, receipt: Receipt) => Promise<string | undefined>;
export type Middleware = (order: Order, next: () => Promise<Receipt>) => Promise<Receipt>;

const callable = <F>() => z.custom<F>((value) => typeof value === "function", "expected a function");
const client = clientType<Order>();

/** A rule that throws, hangs or gives no amount is left out of the price. */
export const price = defineExtensionPoint({
  id: "shop.price",
  action: callable<PriceRule>(),
  client,
  result: cents,
  timeout: 200,
  suspendAfter: 3,
});

export const payment = defineExtensionPoint({
  id: "shop.payment",
  action: z.object({ label: z.string(), charge: callable<Charge>() }),
  result: receipt,
  timeout: 10_000,
});

export const orderPlaced = defineExtensionPoint({
  id: "shop.order-placed",
  action: callable<OrderListener>(),
  client,
  result: z.string().optional(),
  timeout: 1000,
  suspendAfter: 3,
});

/** It is fail-closed, because a check that has failed must not let an order through. */
export const aroundCheckout = defineExtensionPoint({
  id: "shop.checkout",
  action: callable<Middleware>(),
  client,
  result: receipt,
  timeout: 1000,
  failClosed: true,
});
