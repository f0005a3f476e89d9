const KEY = Symbol.for("undici.globalDispatcher.1");

/**
 * The first copy of undici to load supplies the connections of every `fetch` in the process. A bundle's copy would lose its
 * timers at unload, and the host's requests their timeouts. So Node's own is loaded before it.
 */
export function keepFetchWithNode(paths: Iterable<string>): void {
  if (KEY in globalThis) return;
  for (const path of paths) if (path.endsWith("node_modules/undici/package.json")) void globalThis.Response;
}
