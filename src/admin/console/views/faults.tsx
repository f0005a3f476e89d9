import type { VNode } from "preact";
import { Empty } from "../parts.js";
import { useConsole } from "../state.js";
import { timeOf, withShortPath } from "../wording.js";

export function Faults(): VNode {
  const { overview, matches } = useConsole();
  const faults = overview.faults.filter(({ extensionId, bundleId, pointId, message }) =>
    matches(extensionId, bundleId, pointId, message),
  );
  if (faults.length === 0) return <Empty>No extension has failed since the host started.</Empty>;
  return (
    <>
      {faults.map(({ time, count, extensionId, bundleId, pointId, phase, message, stack }) => (
        <article key={[extensionId, bundleId, phase, message].join()} class="card">
          <div class="row">
            <div class="grow">
              <h3>{extensionId ?? bundleId ?? pointId}</h3> <span class="badge failed">{phase}</span>
              {count > 1 && <span class="badge">{count.toLocaleString()} times</span>}
              <div class="meta">
                {[timeOf(time), extensionId && bundleId && `from ${bundleId}`, pointId && `at ${pointId}`]
                  .filter(Boolean)
                  .join(" · ")}
              </div>
            </div>
          </div>
          <div class="body">
            <details>
              <summary>{withShortPath(message)}</summary>
              <pre>{stack}</pre>
            </details>
          </div>
        </article>
      ))}
    </>
  );
}
