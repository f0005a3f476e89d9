import { setImmediate } from "node:timers/promises";

/** Work that can be done in two ways, of which `later` takes less memory. */
export interface Choice {
  now(): void;
  later(): Promise<void>;
}

/** Long work, written once for callers that can wait and callers that cannot. It yields wherever it may be paused. */
// biome-ignore lint/suspicious/noConfusingVoidType: a bare `yield` gives void
export type Steps<T> = Generator<Choice | void, T>;

export function runNow<T>(steps: Steps<T>): T {
  let step = steps.next();
  while (!step.done) {
    try {
      step.value?.now();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next();
  }
  return step.value;
}

/** Lets the host serve requests every few milliseconds while a large bundle is worked through. */
export async function runGently<T>(steps: Steps<T>): Promise<T> {
  let since = performance.now();
  let step = steps.next();
  while (!step.done) {
    try {
      if (step.value) await step.value.later();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    if (performance.now() - since > 10) since = await setImmediate().then(() => performance.now());
    step = steps.next();
  }
  return step.value;
}
