import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../errors/errors.js";
import type { InputOf } from "../operations.js";
import { ParameterInput } from "./parameter-input.js";
import { declaredBy, type Edits, type Field, patchOf, textsOf } from "./parameter-values.js";
import { Dialog } from "./parts.js";
import { api, type Configuring, useConsole } from "./state.js";
import { withShortPath } from "./wording.js";

const MOST_UNSET_SHOWN = 5;

/** Only what is edited is sent, so a secret that is left alone stays as it is. */
export function ParametersDialog({ extension, onClose }: { readonly extension: Configuring; onClose(): void }): VNode {
  const { act, canWrite } = useConsole();
  const { id, overrides, scope, inherited = [] } = extension;
  const [fields, setFields] = useState<readonly Field[]>();
  const [edits, setEdits] = useState<Edits>(new Map());
  const [error, setError] = useState<string>();
  const declared = declaredBy(extension);
  const fallback = new Map([declared, ...inherited].flatMap((layer) => [...textsOf(layer, fields ?? [])]));
  const current = new Map([...fallback, ...textsOf(overrides, fields ?? [])]);

  useEffect(() => {
    const show = (known: readonly Field[] = []): void => {
      const others = Object.entries(Object.assign({}, declared, ...inherited, overrides))
        .filter(([name]) => !known.some((field) => field.name === name))
        .map(
          ([name, value]): Field => ({
            name,
            type: "string",
            list: Array.isArray(value) || Array.isArray(declared[name]),
          }),
        );
      setFields([...known, ...others]);
    };
    api.getExtension({ id }).then(
      ({ form }) => show(form),
      (failure: unknown) => setError(messageOf(failure)),
    );
  }, [id]);

  async function save(event: Event, change: Omit<InputOf<"updateExtension">, "id">): Promise<void> {
    event.preventDefault();
    try {
      await api.updateExtension({ id, scope, ...change });
    } catch (failure) {
      return setError(withShortPath(messageOf(failure)));
    }
    onClose();
    await act(async () => `Saved the parameters of ${id}.`, "");
  }

  const isSet = (name: string): boolean => [...current.keys()].some((key) => key.split("/")[0] === name);
  const unset = fields?.filter(({ name }) => !isSet(name)) ?? [];
  const tucked = unset.length > MOST_UNSET_SHOWN ? unset : [];
  const input = (field: Field, lead = ""): VNode => {
    const name = lead + field.name;
    return field.fields ? (
      <div key={name} class="stack">
        {field.fields.map((inner) => input(inner, `${name}/`))}
      </div>
    ) : (
      <ParameterInput
        key={name}
        {...{ field, name }}
        source={scope === undefined ? "The manifest" : "The default"}
        original={fallback.get(name) ?? ""}
        value={edits.get(name) ?? current.get(name) ?? ""}
        onInput={(value) => setEdits(new Map(edits).set(name, value))}
      />
    );
  };

  return (
    <Dialog title={`Parameters of ${id}${scope === undefined ? "" : ` for ${scope}`}`} onClose={onClose}>
      <form onSubmit={(event) => save(event, { parameters: patchOf(edits, fields ?? [], fallback), merge: true })}>
        <p class="meta">{extension.factoryClass}</p>
        <fieldset disabled={!canWrite}>
          {fields?.length === 0 && <p>Its factory takes no parameters.</p>}
          {fields?.filter((field) => !tucked.includes(field)).map((field) => input(field))}
          {tucked.length > 0 && (
            <details>
              <summary>{tucked.length} more that it takes</summary>
              <div class="stack">{tucked.map((field) => input(field))}</div>
            </details>
          )}
        </fieldset>
        {error && (
          <p class="note error" role="alert">
            {error}
          </p>
        )}
        <div class="actions">
          {canWrite && (
            <button type="submit" class="primary">
              Save
            </button>
          )}
          <button type="button" onClick={onClose}>
            {canWrite ? "Cancel" : "Close"}
          </button>
          {canWrite && Object.keys(overrides).length > 0 && (
            <button type="button" class="quiet" onClick={(event) => save(event, { parameters: {} })}>
              {scope === undefined ? "Reset to the manifest" : "Reset to the default"}
            </button>
          )}
        </div>
      </form>
    </Dialog>
  );
}
