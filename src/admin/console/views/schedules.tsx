import type { VNode } from "preact";
import { Badge, Empty, Table } from "../parts.js";
import { api, useConsole } from "../state.js";
import { usePolled } from "../use-polled.js";
import { timeOf } from "../wording.js";

export function Schedules(): VNode | null {
  const { matches } = useConsole();
  const { value, error } = usePolled(api.listSchedules, 2000);
  if (!value) return error ? <p class="note error">{error}</p> : null;
  const shown = value.filter(({ id, bundleId, last }) => matches(id, bundleId, last?.state));
  if (shown.length === 0) return <Empty>No enabled extension has a schedule.</Empty>;
  return (
    <Table head={["Schedule", "Pattern", "Next run", "Last run"]}>
      {shown.map(({ id, bundleId, cron, timeZone, next, last }) => (
        <tr key={id}>
          <td class="long">
            {id}
            <div class="meta">{bundleId ? `from ${bundleId}` : "from the host"}</div>
          </td>
          <td>
            <code>{cron}</code>
            <div class="meta">{timeZone}</div>
          </td>
          <td>{next && timeOf(next)}</td>
          <td class="long">
            {last ? timeOf(last.started) : "Never"} {last && <Badge state={last.state} />}
            {last?.error && <div class="meta">{last.error}</div>}
          </td>
        </tr>
      ))}
    </Table>
  );
}
