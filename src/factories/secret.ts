import { type ZodString, z } from "zod";

/** For `static parameters`: text that is never shown or logged. */
export function secret(): ZodString {
  return z.string().meta({ format: "password" });
}
