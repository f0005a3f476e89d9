// For "zod" and "zod/v4/core" in Mortise's own code, so that zod is loaded only once it is used.
import type * as Zod from "zod";
import { zod } from "../own-modules.js";

export const z = new Proxy({}, { get: (_, name) => Reflect.get(zod(), name) }) as typeof Zod.z;

/** No schema is taken to be of this version, so none is compiled: QuickJS would only interpret the result. */
export const version = undefined;
export const compile = (schema: unknown): unknown => schema;
export const validate = (): boolean => false;
