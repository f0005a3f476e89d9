import { Refusal } from "mortise";
import type { Middleware } from "shop-kit";

export const limit: Middleware = async (order, next) => {
  if (order.quantity > 20) throw new Refusal("We sell at most 20 at a time.");
  return next();
};
