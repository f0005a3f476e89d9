import type { VNode } from "preact";
import { ExtensionItem } from "../extension-item.js";
import { Empty, EnabledSwitch } from "../parts.js";
import { api, type Overview, useConsole } from "../state.js";
import { nameOf } from "../wording.js";

export function Points(): VNode {
  const { overview, matches } = useConsole();
  const ids = new Set([...overview.points.map(({ id }) => id), ...overview.extensions.map(({ pointId }) => pointId)]);
  const groups = [...ids].flatMap((id) => {
    const point = overview.points.find((candidate) => candidate.id === id);
    const whole = matches(id, point?.about.name);
    const extensions = overview.extensions.filter(
      (one) => one.pointId === id && (whole || matches(one.id, one.about.name, one.bundleId)),
    );
    return whole || extensions.length > 0 ? { id, point, extensions } : [];
  });
  const unused = groups.filter(({ extensions }) => extensions.length === 0);
  return (
    <>
      {groups
        .filter((group) => !unused.includes(group))
        .map(({ id, point, extensions }) => (
          <article key={id} class="card" aria-label={`Point ${id}`}>
            <PointRow id={id} point={point} />
            <ol class="rows numbered">
              {extensions.map((extension) => (
                <ExtensionItem
                  key={extension.id}
                  extension={extension}
                  where={extension.bundleId ? `from ${extension.bundleId}` : "from the host"}
                />
              ))}
            </ol>
          </article>
        ))}
      {unused.length > 0 && (
        <>
          <h2 class="section">With no extensions</h2>
          <div class="card rows">
            {unused.map(({ id, point }) => (
              <PointRow key={id} id={id} point={point} />
            ))}
          </div>
        </>
      )}
      {groups.length === 0 && <Empty>The host has no extension points.</Empty>}
    </>
  );
}

function PointRow({
  id,
  point,
}: {
  readonly id: string;
  readonly point: Overview["points"][number] | undefined;
}): VNode {
  const name = point ? nameOf(point) : id;
  return (
    <div class="row">
      <div class="grow">
        <h3>{name}</h3>
        {point?.failClosed && <span class="badge">fail-closed</span>}
        {!point && <span class="badge blocked">not registered</span>}
        <div class="meta">
          {[name !== id && id, point?.bundleId && `declared by ${point.bundleId}`].filter(Boolean).join(" · ")}
        </div>
        {point?.about.description && <div class="meta">{point.about.description}</div>}
        {point?.whyOff && <div class="why">{point.whyOff}</div>}
      </div>
      {point && <EnabledSwitch item={point} kind="Point" update={api.updatePoint} />}
    </div>
  );
}
