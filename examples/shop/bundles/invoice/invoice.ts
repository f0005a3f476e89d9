import type { OrderListener, PaymentProvider } from "shop-kit";

export const invoice: PaymentProvider = {
  label: "Invoice",
  charge: async (total) => ({ total, reference: `invoice-${Date.now()}` }),
};

export const remind: OrderListener = async (_order, { reference }) =>
  reference.startsWith("invoice-") ? "Please pay within 30 days." : undefined;
