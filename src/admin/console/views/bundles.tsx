import type { VNode } from "preact";
import { BundleCard } from "../bundle-card.js";
import { Empty } from "../parts.js";
import { PendingCard } from "../pending-card.js";
import { api, useConsole } from "../state.js";
import { fileName, sideEffects } from "../wording.js";

export function Bundles(): VNode {
  const { overview, matches, act, canWrite } = useConsole();
  const members = [...overview.extensions, ...overview.points, ...overview.plugins];
  const pending = overview.pending.filter(({ id, file }) => matches(id, fileName(file), "pending"));
  const ignored = overview.ignored.filter((file) => matches(fileName(file), "ignored"));
  const bundles = overview.bundles
    .filter(({ state }) => state !== "pending")
    .filter(({ id }, index, all) => all[index - 1]?.id !== id)
    .filter(
      ({ id, about, file, state }) =>
        matches(id, about.name, fileName(file), state) ||
        members.some((member) => member.bundleId === id && matches(member.id, member.about.name)),
    );
  const restore = (file: string): Promise<void> =>
    act(
      async () =>
        `No longer ignoring ${fileName(file)}.${sideEffects(await api.updateIgnored({ file, ignored: false }))}`,
      "The file is still ignored",
    );
  return (
    <>
      {pending.map((bundle) => (
        <PendingCard key={bundle.file} bundle={bundle} />
      ))}
      {bundles.map((bundle) => (
        <BundleCard
          key={bundle.id}
          bundle={bundle}
          others={overview.bundles.filter((other) => other.id === bundle.id && other !== bundle)}
        />
      ))}
      {pending.length + bundles.length === 0 && (
        <Empty>No bundles yet. Drop a zip, jar or XML file on this page, or copy one into the host's folder.</Empty>
      )}
      {ignored.map((file) => (
        <div key={file} class="card row off">
          <div class="grow">
            <strong>{fileName(file)}</strong> <span class="badge">ignored</span>
          </div>
          {canWrite && (
            <button type="button" class="quiet" onClick={() => restore(file)}>
              Stop ignoring
            </button>
          )}
        </div>
      ))}
    </>
  );
}
