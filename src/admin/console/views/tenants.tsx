import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ResultOf } from "../../operations.js";
import { Empty, EnabledSwitch } from "../parts.js";
import { api, type ExtensionRow, useConsole } from "../state.js";
import { usePolled } from "../use-polled.js";

type Scope = ResultOf<"getScope">;

const ANY = "*";
const POLL = 5000;
const MOST_SUGGESTED = 50;

export function Tenants(): VNode {
  const { overview, matches } = useConsole();
  const [typed, setTyped] = useState("");
  const name = typed.trim() || ANY;
  const names = usePolled(api.listScopes, POLL).value ?? [];
  const { value, error } = usePolled(() => Promise.all([ANY, name].map((id) => api.getScope({ id }))), POLL, name);
  const [all, own] = value ?? [];
  const shown = overview.extensions.filter(({ id, about, bundleId }) => matches(id, about.name, bundleId));
  return (
    <>
      <div class="field">
        <label for="tenant">Tenant</label>
        <input
          id="tenant"
          list="tenants"
          placeholder="* (every tenant's default)"
          value={typed}
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
        />
        <datalist id="tenants">
          {names
            .filter((one) => one.includes(typed))
            .slice(0, MOST_SUGGESTED)
            .map((one) => (
              <option key={one} value={one} />
            ))}
        </datalist>
      </div>
      {error && <p class="note error">{error}</p>}
      {all && own?.id === name && shown.length > 0 && (
        <ul class="card rows">
          {shown.map((extension) => (
            <Row key={extension.id} {...{ extension, all, own }} />
          ))}
        </ul>
      )}
      {shown.length === 0 && <Empty>There are no extensions.</Empty>}
    </>
  );
}

function Row({
  extension,
  all,
  own,
}: {
  readonly extension: ExtensionRow;
  readonly all: Scope;
  readonly own: Scope;
}): VNode {
  const { configure, canWrite } = useConsole();
  const { id, declaredId, pointId, bundleId, factoryClass } = extension;
  const entry = <T,>(record: Readonly<Record<string, T>>, key = ""): T | undefined =>
    Object.hasOwn(record, key) ? record[key] : undefined;
  const isOn = (...ids: (string | undefined)[]): boolean =>
    [own, all].flatMap(({ enabled }) => ids.flatMap((one) => entry(enabled, one) ?? []))[0] ?? true;
  const off = [pointId, bundleId].find((one) => !isOn(one));
  const whyOff = extension.whyOff ? `For the host: ${extension.whyOff}` : off && `${off} is off for this tenant.`;
  const overrides = entry(own.parameters, declaredId);
  const inherited = [extension.overrides, (own.id !== ANY && entry(all.parameters, declaredId)) || {}];
  return (
    <li class={whyOff || !isOn(id, declaredId) ? "row off" : "row"}>
      <div class="grow">
        <strong>{id}</strong>
        {overrides && <span class="badge">configured</span>}
        <div class="meta">{pointId}</div>
        {whyOff && <div class="why">{whyOff}</div>}
      </div>
      {factoryClass && (
        <button
          type="button"
          class="quiet"
          aria-label={`Parameters of ${id}`}
          onClick={() => configure({ ...extension, scope: own.id, overrides: overrides ?? {}, inherited })}
        >
          {canWrite ? "Configure" : "Parameters"}
        </button>
      )}
      <EnabledSwitch
        item={{ id, enabled: isOn(id, declaredId) }}
        kind="Extension"
        update={(change) => api.updateExtension({ ...change, scope: own.id })}
      />
    </li>
  );
}
