// The checkout page. `html` escapes whatever customers and bundles wrote.
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { type Host, MortiseError, Refusal } from "mortise";
import { type Html, html } from "mortise/web";
import { z } from "zod";
import { checkOut, listProviders, PRODUCTS } from "./checkout.js";

const FORM = z.object({
  customer: z.string().trim().min(1).max(100),
  product: z.enum(Object.keys(PRODUCTS) as (keyof typeof PRODUCTS)[]),
  quantity: z.coerce.number().int().min(1).max(99),
  coupon: z.string().default(""),
  provider: z.string().min(1),
  account: z.string().default(""),
});

const euros = (cents: number): string => `€${(cents / 100).toFixed(2)}`;

export function createPages(host: Host): Hono {
  const page = (status: number, message?: Html | string): Response => {
    const products = Object.entries(PRODUCTS).map(
      ([name, cents]) => html`<option value="${name}">${name}, ${euros(cents)}</option>`,
    );
    const providers = listProviders(host).map(({ id, label }) => html`<option value="${id}">${label}</option>`);
    const body = html`<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">
      <title>Shop</title>
      <style>body { font: 1rem/1.5 system-ui; max-width: 26rem; margin: 2rem auto } form, label { display: grid; gap: .4rem }</style>
      <h1>Checkout</h1>
      ${message && html`<p role="status"><strong>${message}</strong></p>`}
      <form method="post">
        <label>Name <input name="customer" required maxlength="100"></label>
        <label>Product <select name="product">${products}</select></label>
        <label>Quantity <input name="quantity" type="number" value="1" min="1" max="99" required></label>
        <label>Coupon (try WELCOME) <input name="coupon"></label>
        <label>Pay by <select name="provider">${providers}</select></label>
        <label>Made-up card number (one that ends in 0 is declined) <input name="account" value="4242"></label>
        <button>Buy</button>
      </form>
      <p><a href="/admin/">Admin console</a></p>`;
    return new Response(String(body), { status, headers: { "content-type": "text/html; charset=utf-8" } });
  };

  return new Hono()
    .get("/", () => page(200))
    .post("/", bodyLimit({ maxSize: 10_000, onError: () => page(413, "That form is too large.") }), async ({ req }) => {
      const form = FORM.safeParse(await req.parseBody().catch(() => ({})));
      if (!form.success) return page(400, `Check the ${form.error.issues[0]?.path.join()} field.`);
      const { total, reference, notes } = await checkOut(host, form.data);
      const thanks = `Thank you, ${form.data.customer}. That is ${euros(total)}, reference ${reference}.`;
      return page(200, html`${thanks}${notes.map((note) => html`<br>${note}`)}`);
    })
    .onError((error) => {
      if (error instanceof Refusal) return page(402, error.message);
      if (error instanceof MortiseError && error.code === "UNKNOWN_ID") return page(400, "Choose another way to pay.");
      // A provider that has timed out may still have charged.
      console.error(error);
      return page(503, "The order did not go through. Ask us before you pay again.");
    });
}
