import type { OrderListener } from "shop-kit";

export const award: OrderListener = async (_order, { total }) => `You have earned ${Math.floor(total / 100)} points.`;
