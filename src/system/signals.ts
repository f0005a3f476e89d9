const SIGNALS = ["SIGTERM", "SIGINT", "SIGHUP"] as const;

const listeners = new Set<(signal: NodeJS.Signals) => void>();

/** Calls `listener` when the process is asked to stop, until what this returns is called. It then stops as it would have. */
export function beforeStopSignal(listener: (signal: NodeJS.Signals) => void): () => void {
  if (listeners.size === 0) for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) stopListening();
  };
}

function onSignal(signal: NodeJS.Signals): void {
  const all = [...listeners];
  listeners.clear();
  // Before the others are called, since some of those count the listeners.
  stopListening();
  for (const listener of all) listener(signal);
  if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, onSignal);
}
