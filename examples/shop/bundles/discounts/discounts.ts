import type { PriceRule } from "shop-kit";

export const bulk: PriceRule = (total, { quantity }) => (quantity >= 5 ? Math.round(total * 0.9) : total);

export const coupon: PriceRule = (total, order) => (order.coupon === "WELCOME" ? Math.max(total - 500, 0) : total);
