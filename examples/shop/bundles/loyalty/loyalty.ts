import type { OrderListener } from "../../points.js";

export const award: OrderListener = async (_order, { total }) => `You have earned ${Math.floor(total / 100)} points.`;
