import type * as api from "./api.js";

/** What bundles have sent through the stand-in. */
export const notifications: { readonly customer: string; readonly text: string }[] = [];

/** Stands in for the shop's modules in an author's tests. */
export const shared: { readonly "shop-kit/api": typeof api } = {
  "shop-kit/api": { notify: async (customer, text) => void notifications.push({ customer, text }) },
};
