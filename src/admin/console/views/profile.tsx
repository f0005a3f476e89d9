import type { VNode } from "preact";
import { Empty, Switch, Table } from "../parts.js";
import { api, useConsole } from "../state.js";
import { usePolled } from "../use-polled.js";

const milliseconds = (value: number): string =>
  `${value.toLocaleString(undefined, { minimumFractionDigits: 2, maximumFractionDigits: 2 })} ms`;

export function Profile(): VNode | null {
  const { act, matches } = useConsole();
  const { value: profile, error } = usePolled(api.getProfile, 2000);
  if (!profile) return error ? <p class="note error">{error}</p> : null;
  const results = profile.results.filter(({ extensionId, bundleId, pointId }) =>
    matches(extensionId, bundleId, pointId),
  );
  const change = (enabled: boolean): Promise<void> =>
    act(
      async () => `Profiling is ${(await api.updateProfile({ enabled })).enabled ? "on" : "off"}.`,
      "Profiling was not switched",
    );
  return (
    <>
      <div class="card row">
        <div class="grow">
          <h3>Measure each extension</h3>
          <div class="meta">Times every call in this process. Switching it on starts from zero.</div>
        </div>
        <Switch label="Profiling" on={profile.enabled} change={change} />
      </div>
      {results.length === 0 ? (
        <Empty>{profile.enabled ? "No extension has been called yet." : "Nothing has been measured."}</Empty>
      ) : (
        <Table head={["Extension", "Share of time", "Uses", "Action calls", "Total", "Slowest", "Faults"]}>
          {results.map((row) => (
            <tr key={row.extensionId}>
              <th scope="row" class="long">
                {row.extensionId}
              </th>
              <td>
                <progress
                  aria-label="Share of time"
                  value={row.milliseconds}
                  max={profile.results.reduce((sum, one) => sum + one.milliseconds, 0) || 1}
                />
              </td>
              <td data-label="Uses">{row.calls.toLocaleString()}</td>
              <td data-label="Action calls">{row.actionCalls.toLocaleString()}</td>
              <td data-label="Total">{milliseconds(row.milliseconds)}</td>
              <td data-label="Slowest">{milliseconds(row.slowest)}</td>
              <td data-label="Faults">{row.faults.toLocaleString()}</td>
            </tr>
          ))}
        </Table>
      )}
    </>
  );
}
