// For "ajv", so that it is loaded only once it is used.
import type * as Library from "ajv";
import { part } from "../natives.js";

export const Ajv = new Proxy(class {}, {
  construct: (_, [options]) => new (part<typeof Library>("ajv").Ajv)(options),
});
