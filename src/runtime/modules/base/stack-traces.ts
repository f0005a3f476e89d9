type Formatter = (error: Error, frames: NodeJS.CallSite[]) => unknown;

/** The unpacked folder of each version that has run code, and what to show in its place. */
const folders = new Set<{ readonly directory: string; readonly file: string }>();
let installed: { readonly formatter: Formatter; readonly previous: Formatter | undefined } | undefined;

/**
 * Code is compiled under its path on disk, because packages find their files from the call stack. This has the text of
 * stack traces name the bundle's file instead, until what it returns is called.
 */
export function showInStacks(directory: string, file: string): () => void {
  const folder = { directory, file };
  folders.add(folder);
  if (Error.prepareStackTrace !== installed?.formatter || !installed) install();
  return () => {
    folders.delete(folder);
    if (folders.size > 0 || !installed || Error.prepareStackTrace !== installed.formatter) return;
    Error.prepareStackTrace = installed.previous as Formatter;
    installed = undefined;
  };
}

/** Doing it twice changes nothing. */
export function asAuthorKnowsIt(stack: string): string {
  let shown = stack;
  for (const { directory, file } of folders) shown = shown.replaceAll(directory, () => file);
  return shown;
}

function install(): void {
  const previous: Formatter | undefined = Error.prepareStackTrace;
  const formatter: Formatter = (error, frames) => {
    const stack = previous
      ? previous(error, frames)
      : [Error.prototype.toString.call(error), ...frames].join("\n    at ");
    return typeof stack === "string" ? asAuthorKnowsIt(stack) : stack;
  };
  installed = { formatter, previous };
  Error.prepareStackTrace = formatter;
}
