import { messageOf } from "../../errors/errors.js";
import { asError } from "../../registry/fault.js";
import { blame, blameCaller, type Suspect } from "./blame.js";

/** How the process is ending. Undefined if that is orderly. */
export type Death = { readonly cause: string; readonly suspect?: Suspect } | undefined;

/** A handler of the host's that exits within this long of an uncaught error exits because of it. */
const HANDLED_WITHIN = 5000;

/** Marks the handler of each copy of Mortise in the process, so that none takes another's for the host's. */
const OURS = Symbol.for("mortise.containment");

export const exitListeners = new Set<(death: Death) => void>();
let uncaught: { readonly message: string; readonly at: number } | undefined;
let isListening = false;

/** From the first time that a bundle's code runs. What is not a bundle's goes on exactly as it would without this. */
export function listenToProcess(): void {
  if (isListening) return;
  isListening = true;
  // Unlike a handler, a monitor changes nothing, unless it adds one in time.
  process.on("uncaughtExceptionMonitor", (error) => {
    if (contain(error) && !process.hasUncaughtExceptionCaptureCallback()) process.once("uncaughtException", () => {});
  });
  process.on("exit", onExit);
  // A handler of the host's keeps rejections from the monitor. Ours is there only beside such a one.
  Object.assign(contain, { [OURS]: true });
  const isOurs = (listener: unknown): boolean => OURS in Object(listener);
  const mirror = (event: string | symbol, listener: unknown, adding: boolean): void => {
    if (event !== "unhandledRejection" || isOurs(listener)) return;
    const others = process.listeners(event).filter((other) => !isOurs(other)).length + Number(adding);
    process.off(event, contain);
    if (others > 0) process.prependListener(event, contain);
  };
  const emitter: NodeJS.EventEmitter = process;
  emitter.on("newListener", (event, listener) => mirror(event, listener, true));
  emitter.on("removeListener", (event, listener) => mirror(event, listener, false));
  mirror("unhandledRejection", undefined, false);
}

/** Whether it was a bundle's. */
function contain(thrown: unknown): boolean {
  const suspect = blame(thrown);
  if (!suspect) uncaught = { message: messageOf(thrown), at: performance.now() };
  else if (suspect.onError) suspect.onError(thrown);
  else reportBackground(suspect, thrown);
  return suspect !== undefined;
}

export function reportBackground(suspect: Suspect, thrown: unknown): void {
  const who = { pointId: undefined, extensionId: undefined, bundleId: suspect.id };
  suspect.registry.deref()?.reportFault({ ...who, phase: "background", error: asError(thrown) }, suspect);
}

function onExit(code: number): void {
  const suspect = blameCaller();
  let death: Death;
  if (suspect) {
    death = { cause: `it called process.exit(${code})`, suspect };
    const message = `The bundle "${suspect.id}" is ending the process: ${death.cause}.`;
    suspect.registry.deref()?.safeLogger.error({ bundleId: suspect.id }, message);
  } else if (code !== 0 && uncaught && performance.now() - uncaught.at < HANDLED_WITHIN)
    death = { cause: `an error was not caught: ${uncaught.message.slice(0, 200)}` };
  for (const listener of exitListeners) listener(death);
}
