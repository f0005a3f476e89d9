export * from "./public.js";
export { withApp } from "./with-app.js";
