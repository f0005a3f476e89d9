let report: (thrown: unknown) => void = () => {};

export function onUncaught(listener: (thrown: unknown) => void): void {
  report = listener;
}

/**
 * Runs a timer's or listener's function. QuickJS tells of no rejection that is left unhandled, so the promise that it gives
 * is watched.
 */
export function runCallback(callback: () => unknown): void {
  try {
    const result = callback();
    if (result instanceof Promise) result.catch((thrown: unknown) => report(thrown));
  } catch (thrown) {
    report(thrown);
  }
}
