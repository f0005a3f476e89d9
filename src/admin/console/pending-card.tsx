import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../../errors/errors.js";
import { describeOrigin } from "../../resolve/isolation-wording.js";
import { downgradeQuestion, isShadowed } from "./downgrade.js";
import { Badge } from "./parts.js";
import { PermissionList } from "./permission-list.js";
import { api, type Overview, useConsole } from "./state.js";
import { fileName, sideEffects, withShortPath } from "./wording.js";

export function PendingCard({ bundle }: { readonly bundle: Overview["pending"][number] }): VNode {
  const { act, ask, canWrite } = useConsole();
  const { id, file, hash, version, currentVersion, added, changed, removed, dependents, scriptWarnings } = bundle;
  const [refusal, setRefusal] = useState<{ readonly hash: string; readonly message: string }>();
  const install = (downgrade?: true): ReturnType<typeof api.installBundle> =>
    api.installBundle({ id, hash, downgrade }).catch((error: unknown) => {
      setRefusal({ hash, message: withShortPath(messageOf(error), file) });
      if (isShadowed(error) && !downgrade) ask(downgradeQuestion(fileName(file), () => approve(true)));
      throw error;
    });
  const approve = (downgrade?: true): Promise<void> =>
    act(async () => `Installed ${id}.${sideEffects(await install(downgrade), id)}`, `${id} was not installed`);
  const ignore = (): Promise<void> =>
    act(
      async () => `Ignoring ${fileName(file)}.${sideEffects(await api.updateIgnored({ file, ignored: true }))}`,
      "The file was not ignored",
    );
  const lines = Object.entries({ Adds: added, Changes: changed, Removes: removed }).map(([verb, items]) => [
    verb,
    items.map((item) => `${item.kind} ${item.id}`).join(", "),
  ]);
  return (
    <article class="card attention" aria-label={`Pending ${id}`}>
      <header class="row">
        <div class="grow">
          <h3>{id}</h3> <span class="version">{[currentVersion, version].filter(Boolean).join(" → ")}</span>{" "}
          <Badge state="pending" />
          {bundle.isolation && <span class="badge">{bundle.isolation}</span>}
          <div class="meta">
            {fileName(file)}
            {refusal?.hash !== hash && " · none of its code has run"}
          </div>
        </div>
      </header>
      <div class="body">
        {bundle.origin && <p class="note error">{describeOrigin(bundle.origin)}</p>}
        {bundle.permissions && <PermissionList permissions={bundle.permissions} />}
        <dl>
          {[...lines, ["Reloads", dependents.join(", ")], ["Hash", hash]].map(
            ([term, text]) => text && [<dt key={term}>{term}</dt>, <dd key={text}>{text}</dd>],
          )}
        </dl>
        {scriptWarnings.map((warning) => (
          <p key={warning} class="note warning">
            {warning}
          </p>
        ))}
        {refusal?.hash === hash && <p class="note error">It was tried, and refused: {refusal.message}</p>}
        {canWrite && (
          <div class="actions">
            <button type="button" class="primary" onClick={() => approve()}>
              Approve and install
            </button>
            <button type="button" onClick={ignore}>
              Ignore this file
            </button>
          </div>
        )}
      </div>
    </article>
  );
}
