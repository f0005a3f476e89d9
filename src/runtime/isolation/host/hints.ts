const INSTEAD: Readonly<Record<string, string>> = {
  Buffer: "Use Uint8Array, TextEncoder and btoa",
  process: "Take settings as parameters",
  Intl: "Have the host format the value",
  WebAssembly: "Use a package that is written in JavaScript",
  WebSocket: "Use fetch",
};

const UNDEFINED = new RegExp(`(?:^|: )(${Object.keys(INSTEAD).join("|")}) is not defined$`);
/** V8's words for a change to a frozen object, and then QuickJS's. */
const FROZEN =
  /^(Cannot (assign to read only|delete) property .*'|Cannot delete property .* of .*[>\]]|(Cannot (add|define) property .*, )?object is not extensible|'.*' is read-only|could not delete property)$/;

/** Adds the likely cause to the message of an engine's error, where the same code works at the level "none". */
export function addHint(thrown: unknown, isSandboxed: boolean): void {
  if (!(thrown instanceof Error)) return;
  // A failure to load is told by its reason, which is the message without its place.
  for (const field of ["message", "reason"]) {
    const text: unknown = Object.getOwnPropertyDescriptor(thrown, field)?.value;
    const hint = typeof text === "string" && text.length < 1000 && hintFor(text, isSandboxed);
    if (hint) Reflect.defineProperty(thrown, field, { value: `${text}. ${hint}` });
  }
}

function hintFor(message: string, isSandboxed: boolean): string | undefined {
  const [, name] = (isSandboxed && UNDEFINED.exec(message)) || [];
  if (name) return `A sandbox lacks it. ${INSTEAD[name]}, or run the bundle at the level "process".`;
  return FROZEN.test(message) ? "What an isolated bundle is passed is frozen: copy it before changing it." : undefined;
}
