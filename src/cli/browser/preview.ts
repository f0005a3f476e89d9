// Reloads the preview page when the host's bundles change, or when the host comes back after a restart.
const revision = new URL("revision", (document.currentScript as HTMLScriptElement).src);
revision.searchParams.set("after", document.documentElement.dataset.revision ?? "");

let asking: AbortController | undefined;

/** A hidden page does not ask, because a browser allows only a few connections to one host. */
function ask(): void {
  asking?.abort();
  if (document.hidden) return;
  asking = new AbortController();
  const { signal } = asking;
  const retry = (): unknown => signal.aborted || setTimeout(ask, 1000);
  fetch(revision, { signal }).then(({ status }) => (status === 200 ? location.reload() : retry()), retry);
}

document.addEventListener("visibilitychange", ask);
ask();
