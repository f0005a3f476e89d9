import type { ChokidarOptions } from "chokidar";

/** Calls `listener` once watching has begun, and whenever something may have changed. Returns how to stop. */
export function watchPaths(
  paths: readonly string[],
  options: ChokidarOptions,
  listener: () => void,
  onError: (error: unknown) => void,
): () => Promise<void> {
  const watcher = import("chokidar").then(({ watch }) =>
    watch([...paths], { ignoreInitial: true, atomic: false, ...options })
      .on("all", listener)
      .on("ready", listener)
      .on("error", onError),
  );
  watcher.catch(onError);
  return () => watcher.then((running) => running.close()).catch(onError);
}
