export { BeanActionFactory } from "../../../../factories/bean-action-factory.js";
export { BUILT_IN_CLASSES } from "../../../../factories/built-in-classes.js";
export { FixedActionFactory } from "../../../../factories/fixed-action-factory.js";
export { ProxyActionFactory } from "../../../../factories/proxy-action-factory.js";
export { secret } from "../../../../factories/secret.js";
export * from "../../../../registry/index.js";
