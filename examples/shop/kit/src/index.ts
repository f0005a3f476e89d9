export * from "./points.js";
export * from "./stand-ins.js";
