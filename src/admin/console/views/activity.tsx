import type { VNode } from "preact";
import { Empty, Table } from "../parts.js";
import { api, useConsole } from "../state.js";
import { usePolled } from "../use-polled.js";
import { timeOf } from "../wording.js";

export function Activity(): VNode | null {
  const { matches } = useConsole();
  const { value, error } = usePolled(api.listAudit, 5000);
  if (!value) return error ? <p class="note error">{error}</p> : null;
  const entries = value.filter(({ user, action, target, detail }) => matches(user, action, target, detail));
  if (entries.length === 0) return <Empty>Nobody has changed anything yet.</Empty>;
  return (
    <Table head={["When", "Who", "Did", "To"]}>
      {entries.map(({ time, user, action, target, detail }) => (
        <tr key={time + action + target}>
          <td>{timeOf(time)}</td>
          <td>{user}</td>
          <td>{action}</td>
          <td class="long">
            {target}
            {detail && <div class="meta">{detail}</div>}
          </td>
        </tr>
      ))}
    </Table>
  );
}
