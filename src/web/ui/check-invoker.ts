import { checkArgument, isRecord } from "../../errors/check-arguments.js";
import { MortiseError } from "../../errors/errors.js";
/** `synchronous` refuses what `useAsync` gives. */
export function checkInvoker(invoker: unknown, callee: string, { synchronous = true } = {}): void {
  const fits = isRecord(invoker) && ("renderDefault" in invoker || "render" in invoker);
  checkArgument(fits, callee, "what host.use(point, page) gives", invoker);
  if (synchronous && Symbol.asyncIterator in (invoker as object))
    throw new MortiseError("INVALID_ARGUMENT", `${callee} cannot wait. Give it host.use(…), not host.useAsync(…).`);
}
