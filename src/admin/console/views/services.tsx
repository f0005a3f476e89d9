import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { Badge, Empty } from "../parts.js";
import { api, useConsole } from "../state.js";

const included = new Set<string>();

/** Each once, in order, and only from this origin. */
function include(tag: "script" | "link", url: string): void {
  if (included.has(url)) return;
  included.add(url);
  document.head.append(
    Object.assign(
      document.createElement(tag),
      tag === "script" ? { src: url, async: false } : { rel: "stylesheet", href: url },
    ),
  );
}

export function Services(): VNode {
  const { overview, matches, act, canWrite } = useConsole();
  useEffect(() => {
    for (const { scripts, stylesheets } of canWrite ? overview.services : []) {
      for (const url of stylesheets) include("link", url);
      for (const url of scripts) include("script", url);
    }
  }, [overview, canWrite]);
  const shown = overview.services.filter(({ id, name, state }) => matches(id, name, state));
  const set = (id: string, running: boolean): Promise<void> =>
    act(
      async () => `${id} is ${(await api.updateService({ id, running })).state}.`,
      `${id} did not ${running ? "start" : "stop"}`,
    );
  // A row that the search leaves out is hidden rather than removed, so that scripts keep their event handlers.
  return (
    <>
      {overview.services.map((service) => {
        const { id, name, bundleId, state, error, buttons } = service;
        return (
          <article key={id} class="card" aria-label={`Service ${id}`} hidden={!shown.includes(service)}>
            <div class="row wrap">
              <div class="grow">
                <h3>{name}</h3> <Badge state={state} />
                <div class="meta">
                  {[name !== id && id, bundleId ? `from ${bundleId}` : "from the host"].filter(Boolean).join(" · ")}
                </div>
              </div>
              {canWrite && <div class="actions" dangerouslySetInnerHTML={{ __html: buttons.join("") }} />}
              {canWrite && (
                <button type="button" onClick={() => set(id, state !== "running")}>
                  {state === "running" ? "Stop" : "Start"}
                </button>
              )}
            </div>
            {error && (
              <div class="body">
                <p class="note error">{error}</p>
              </div>
            )}
          </article>
        );
      })}
      {shown.length === 0 && <Empty>No enabled extension provides a service.</Empty>}
    </>
  );
}
