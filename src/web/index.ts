export * from "./public.js";
export { withWeb } from "./with-web.js";
