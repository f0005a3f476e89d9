import type { VNode } from "preact";
import { EnabledSwitch } from "./parts.js";
import { api, type ExtensionRow, useConsole } from "./state.js";

/** `where` is whichever of its point and its bundle the list around it does not already say. */
export function ExtensionItem({
  extension,
  where,
}: {
  readonly extension: ExtensionRow;
  readonly where: string;
}): VNode {
  const { configure, canWrite, overview } = useConsole();
  const { id, declaredId, whyOff, factoryClass, overrides, bundleId, index } = extension;
  // A name that is only inherited would be the same on every row.
  const inherited = overview.bundles.some(
    (bundle) => bundle.id === bundleId && bundle.about.name === extension.about.name,
  );
  const name = (inherited ? undefined : extension.about.name) ?? declaredId;
  return (
    <li class={whyOff ? "row off" : "row"}>
      <div class="grow">
        <strong>{name}</strong>
        {extension.suspended && <span class="badge failed">suspended</span>}
        {Object.keys(overrides).length > 0 && <span class="badge">configured</span>}
        <div class="meta">
          {[name !== declaredId && declaredId, where, index !== undefined && `index ${index}`]
            .filter(Boolean)
            .join(" · ")}
        </div>
        {whyOff && <div class="why">{whyOff}</div>}
        {extension.suspended && <div class="why">{extension.latestFault}</div>}
      </div>
      {factoryClass && (
        <button type="button" class="quiet" aria-label={`Parameters of ${id}`} onClick={() => configure(extension)}>
          {canWrite ? "Configure" : "Parameters"}
        </button>
      )}
      <EnabledSwitch item={extension} kind="Extension" update={api.updateExtension} />
    </li>
  );
}
