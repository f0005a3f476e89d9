import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { describeIsolation } from "../../resolve/isolation-wording.js";
import { ExtensionItem } from "./extension-item.js";
import { IsolationChoice } from "./isolation-choice.js";
import { Badge, EnabledSwitch, Problems } from "./parts.js";
import { PermissionList } from "./permission-list.js";
import { api, type BundleRow, useConsole } from "./state.js";
import { fileName, nameOf, sideEffects, timeOf } from "./wording.js";

interface Props {
  readonly bundle: BundleRow;
  /** The bundle's other files. */
  readonly others: readonly BundleRow[];
}

export function BundleCard({ bundle, others }: Props): VNode {
  const [open, setOpen] = useState(false);
  const { id, version, state, file, problems } = bundle;
  const refused = state === "active" && problems.some(({ severity }) => severity === "error");
  const { faults, extensions } = useConsole().overview;
  const fault = faults.find(({ bundleId }) => bundleId === id);
  const suspended = extensions.filter((extension) => extension.suspended && extension.bundleId === id).length;
  return (
    <article class="card" aria-label={`Bundle ${id}`}>
      <header class="row">
        <button type="button" class="disclosure grow" aria-expanded={open} onClick={() => setOpen(!open)}>
          <span>
            <strong>{nameOf(bundle)}</strong> <span class="version">{version}</span> <Badge state={state} />
            {bundle.isolation && <span class="badge">{describeIsolation(bundle)}</span>}
            {refused && <span class="badge failed">needs attention</span>}
            {suspended > 0 && <span class="badge failed">{suspended} suspended</span>}
            {fault && <span class="badge pending">has had faults</span>}
            <span class="meta">{[...new Set([nameOf(bundle), id, fileName(file)])].slice(1).join(" · ")}</span>
          </span>
        </button>
        <EnabledSwitch item={bundle} kind="Bundle" update={api.updateBundle} />
      </header>
      {problems.length > 0 && (
        <div class="body">
          <Problems problems={problems} />
        </div>
      )}
      {open && fault && (
        <div class="body">
          <p class="note warning">
            Latest fault, {timeOf(fault.time)}, in {fault.extensionId ?? id}: {fault.message}
          </p>
        </div>
      )}
      {open && <Details bundle={bundle} others={others} />}
    </article>
  );
}

function Details({ bundle, others }: Props): VNode {
  const { overview, canWrite } = useConsole();
  const { id, about, file, hash, requires } = bundle;
  const own = <T extends { readonly bundleId?: string }>(items: readonly T[]): T[] =>
    items.filter(({ bundleId }) => bundleId === id);
  const pointName = (pointId: string): string =>
    overview.points.find((point) => point.id === pointId)?.about.name ?? pointId;
  const facts = Object.entries({
    About: about.description,
    Contact: [about.contact, about.email, about.url, about.copyright].filter(Boolean).join(" · "),
    Requires: requires.map((one) => `${one.id} ${one.range}${one.optional ? " (optional)" : ""}`).join(", "),
    Points: own(overview.points)
      .map((point) => point.id)
      .join(", "),
    File: file,
    "Other files": others.map((other) => `${fileName(other.file)} (${other.state})`).join(", "),
    Hash: hash,
  });
  return (
    <>
      <ul class="rows">
        {own(overview.extensions).map((extension) => (
          <ExtensionItem key={extension.id} extension={extension} where={pointName(extension.pointId)} />
        ))}
        {own(overview.plugins).map((plugin) => (
          <li key={plugin.id} class={plugin.whyOff ? "row off" : "row"}>
            <div class="grow">
              <strong>{nameOf(plugin)}</strong>
              <div class="meta">Plug-in {plugin.id}</div>
              {plugin.whyOff && <div class="why">{plugin.whyOff}</div>}
            </div>
            <EnabledSwitch item={plugin} kind="Plug-in" update={api.updatePlugin} />
          </li>
        ))}
      </ul>
      <div class="body foot">
        <dl>{facts.map(([term, text]) => text && [<dt key={term}>{term}</dt>, <dd key={text}>{text}</dd>])}</dl>
        {bundle.permissions && <PermissionList permissions={bundle.permissions} />}
        <Problems
          problems={others
            .flatMap(({ problems }) => problems)
            .filter(({ message }) => !bundle.problems.some((shown) => shown.message === message))}
        />
        {canWrite && <Actions bundle={bundle} others={others} />}
      </div>
    </>
  );
}

function Actions({ bundle, others }: Props): VNode {
  const { id, earlier, problems, state } = bundle;
  const { act, ask } = useConsole();
  const target = earlier?.version ?? "the earlier version";
  const rollback = (): Promise<void> =>
    act(
      async () => `Rolled ${id} back to ${target}.${sideEffects(await api.rollbackBundle({ id }), id)}`,
      `${id} was not rolled back`,
    );
  const install = (): Promise<void> =>
    act(async () => `Installed ${id}.${sideEffects(await api.installBundle({ id }), id)}`, `${id} was not installed`);
  const remove = (purge: boolean): Promise<void> =>
    act(async () => `Removed ${id}.${sideEffects(await api.deleteBundle({ id, purge }), id)}`, `${id} was not removed`);
  const confirm = (): void =>
    ask({
      title: `Remove ${id}?`,
      text: "Its files are taken out of the folder, and its earlier versions are dropped.",
      option: "Also delete its settings and data, for good",
      verb: "Remove",
      onYes: remove,
    });
  const rolledBack = problems.some(({ code }) => code === "ROLLED_BACK");
  // With a file pending, install would approve that file unreviewed.
  const canInstall = (rolledBack || state === "failed") && !others.some((other) => other.state === "pending");
  return (
    <div class="actions">
      <IsolationChoice bundle={bundle} />
      {earlier && (
        <button type="button" onClick={rollback}>
          Roll back to {target}
        </button>
      )}
      {canInstall && (
        <button type="button" onClick={install}>
          {rolledBack ? "Undo the rollback" : "Try again"}
        </button>
      )}
      <button type="button" class="danger" onClick={confirm}>
        Remove…
      </button>
    </div>
  );
}
