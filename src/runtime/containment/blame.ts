import { sep } from "node:path";
import { notedOwner, wasPassedToCaller } from "../../registry/fault.js";
import type { Registry } from "../../registry/registry.js";
import { framesOf } from "../modules/base/stack-traces.js";

/** A version whose code has run in this process. It outlives the version, and so must not refer to its code. */
export interface Suspect {
  readonly id: string;
  readonly hash: string;
  /** Where its files are unpacked. */
  readonly directory: string;
  /** The ids of the bundles whose code it can reach. */
  readonly requires: ReadonlySet<string>;
  readonly registry: WeakRef<Registry>;
  /** Hears of its uncaught errors, until it is unloaded. */
  onError: ((thrown: unknown) => void) | undefined;
}

/** So many unloaded versions are remembered, because a listener that one left behind may still throw. */
const MOST_UNLOADED = 200;

const suspects = new Set<Suspect>();
const unloaded: Suspect[] = [];

export function addSuspect(suspect: Suspect): void {
  suspects.add(suspect);
}

export function retireSuspect(suspect: Suspect): void {
  suspect.onError = undefined;
  if (unloaded.push(suspect) > MOST_UNLOADED) suspects.delete(unloaded.shift() as Suspect);
}

/** Whose code is innermost in an error's stack, or else whose it is known to be. With `registry`, only its bundles count. It never throws. */
export function blame(thrown: unknown, registry?: Registry): Suspect | undefined {
  try {
    if (Object(thrown) !== thrown || wasPassedToCaller(thrown)) return undefined;
    const candidates = [...suspects].filter((one) => !registry || one.registry.deref() === registry);
    for (const frame of framesOf(thrown as object)) {
      const found = candidates.filter(({ directory }) => frame.includes(directory + sep));
      if (found.length > 0) return found.findLast(({ onError }) => onError) ?? found.at(-1);
    }
    const owner = notedOwner(thrown as object);
    return owner && candidates.findLast(({ id, hash }) => id === owner.id && hash === owner.hash);
  } catch {
    // What was thrown has getters that throw.
  }
  return undefined;
}

let inTimer: Suspect | undefined;

/** Says whose timer's callback is running, since `setTimeout(process.exit)` leaves no frame. Gives whose was before. */
export function enterTimer(suspect: Suspect | undefined): Suspect | undefined {
  const before = inTimer;
  inTimer = suspect;
  return before;
}

/** Whose code is calling. */
export function blameCaller(): Suspect | undefined {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 30;
  const probe = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return blame(probe) ?? inTimer;
}
