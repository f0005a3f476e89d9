import { setImmediate } from "node:timers/promises";

export function runNow<T>(steps: Generator<void, T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Lets the host serve requests every few milliseconds while a large bundle is worked through. */
export async function runGently<T>(steps: Generator<void, T>): Promise<T> {
  for (let since = performance.now(); ; ) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() - since > 10) since = await setImmediate().then(() => performance.now());
  }
}
