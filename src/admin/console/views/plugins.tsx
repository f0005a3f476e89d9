import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Empty, EnabledSwitch } from "../parts.js";
import { type Errand, PluginDialog } from "../plugin-dialog.js";
import { api, type ConfigurationRow, type PluginRow, useConsole } from "../state.js";
import { usePolled } from "../use-polled.js";
import { nameOf, timeOf, withShortPath } from "../wording.js";

export function Plugins(): VNode | null {
  const { matches } = useConsole();
  const [errand, setErrand] = useState<Errand>();
  const plugins = usePolled(api.listPlugins, 30_000);
  const configurations = usePolled(() => api.listConfigurations(), 5000);
  const error = plugins.error ?? configurations.error;
  const shown = plugins.value?.filter(({ id, about, traits }) =>
    matches(id, about.name, about.description, traits?.mainType),
  );
  return (
    <>
      {error && <p class="note error">{error}</p>}
      {shown?.map((plugin) => (
        <PluginCard
          key={plugin.id}
          plugin={plugin}
          configurations={configurations.value?.filter(({ pluginId }) => pluginId === plugin.id) ?? []}
          begin={setErrand}
        />
      ))}
      {shown?.length === 0 && <Empty>No bundle has a plug-in.</Empty>}
      {errand && <PluginDialog errand={errand} onClose={() => setErrand(undefined)} />}
    </>
  );
}

interface CardProps {
  readonly plugin: PluginRow;
  readonly configurations: readonly ConfigurationRow[];
  begin(errand: Errand): void;
}

function PluginCard({ plugin, configurations, begin }: CardProps): VNode {
  const { canWrite, ask, act } = useConsole();
  const { id, about, bundleId, whyOff, traits } = plugin;
  const usable = canWrite && traits !== undefined;
  const facts = [
    nameOf(plugin) !== id && id,
    `from ${bundleId}`,
    traits?.permissions.length &&
      `asks for ${traits.permissions.map(({ permission, item }) => `${permission} ${item}`).join(", ")}`,
  ];
  const remove = ({ id: own, name }: ConfigurationRow): void =>
    ask({
      title: `Delete ${name}?`,
      text: "All its versions are deleted. Jobs that were made with it keep their values.",
      verb: "Delete",
      onYes: () =>
        act(() => api.deleteConfiguration({ id: own }).then(() => `Deleted ${name}.`), `${name} was not deleted`),
    });
  return (
    <article class="card" aria-label={`Plug-in ${id}`}>
      <div class="row wrap">
        <div class="grow">
          <h3>{nameOf(plugin)}</h3>
          {traits && <span class="badge">{traits.mainType.toLowerCase()}</span>}
          {traits?.deprecated && <span class="badge pending">deprecated</span>}
          <div class="meta">{facts.filter(Boolean).join(" · ")}</div>
          {whyOff && <div class="why">{withShortPath(whyOff)}</div>}
        </div>
        {usable && traits.supportsConfigurations && (
          <button type="button" class="quiet" onClick={() => begin({ plugin, purpose: "configuration" })}>
            New configuration
          </button>
        )}
        {usable && !traits.requiresConfiguration && (
          <button type="button" onClick={() => begin({ plugin, purpose: "job" })}>
            Run
          </button>
        )}
        <EnabledSwitch item={plugin} kind="Plug-in" update={api.updatePlugin} />
      </div>
      {about.description && <p class="body">{about.description}</p>}
      <ul class="rows">
        {configurations.map((configuration) => (
          <li key={configuration.id} class="row configuration" aria-label={`Configuration ${configuration.name}`}>
            <div class="grow">
              <strong>{configuration.name}</strong>
              <div class="meta">
                version {configuration.version} · {configuration.owner} · {timeOf(configuration.created)}
              </div>
            </div>
            {canWrite && (
              <div class="actions">
                <button type="button" class="quiet danger" onClick={() => remove(configuration)}>
                  Delete
                </button>
                {usable && (
                  <>
                    <button
                      type="button"
                      class="quiet"
                      onClick={() => begin({ plugin, purpose: "configuration", configuration })}
                    >
                      Edit
                    </button>
                    <button type="button" onClick={() => begin({ plugin, purpose: "job", configuration })}>
                      Run with it
                    </button>
                  </>
                )}
              </div>
            )}
          </li>
        ))}
      </ul>
    </article>
  );
}
