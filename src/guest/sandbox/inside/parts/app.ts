export * from "../../../../app/public.js";
