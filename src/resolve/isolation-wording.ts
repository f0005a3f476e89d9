// The command and the console say the same. The console's bundle has this file, so it imports only types.
import type { IsolationLevel } from "../bundle/isolation.js";
import type { Permission } from "./approval.js";

interface Isolated {
  readonly isolation?: IsolationLevel;
  readonly memory?: number;
  readonly restarts?: number;
}

/** What follows "It may". */
export function describePermission({ kind, name }: Permission): string {
  return {
    browser: "run scripts on the host's pages, with the rights of whoever views them",
    network: `connect to ${name}`,
    import: `import the host's module ${name}`,
    storage: "store data",
    point: `extend the point ${name}`,
    bundle: `use the bundle ${name}`,
    class: `use the host's class ${name}`,
    servlet: `answer requests as the servlet ${name}`,
  }[kind];
}

export function describeOrigin({ before, now }: { readonly before: string; readonly now: string }): string {
  const words = (origin: string): string => origin.replace(/^signer /, "signed with the key ");
  return `This file is ${words(now)}, but the bundle has so far been ${words(before)}. It may be someone else's.`;
}

/** Such as "process, 48 MB, 1 restart". Undefined if it is not isolated. */
export function describeIsolation({ isolation, memory, restarts }: Isolated): string | undefined {
  const used = memory !== undefined && `${Math.ceil(memory / 2 ** 20)} MB`;
  const restarted = restarts && `${restarts} restart${restarts === 1 ? "" : "s"}`;
  return isolation && [isolation, used, restarted].filter(Boolean).join(", ");
}
