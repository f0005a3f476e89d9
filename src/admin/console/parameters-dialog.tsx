import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../errors/errors.js";
import type { ResultOf } from "../operations.js";
import { Dialog } from "./parts.js";
import { api, type ExtensionRow, useConsole } from "./state.js";
import { withShortPath } from "./wording.js";

type Field = NonNullable<ResultOf<"getExtension">["form"]>[number];

const MOST_UNSET_SHOWN = 5;

interface Props {
  readonly extension: ExtensionRow;
  onClose(): void;
}

/** Values are kept as text, with a line for each item of a list. Only those that differ from the manifest are stored. */
export function ParametersDialog({ extension, onClose }: Props): VNode {
  const { act, canWrite } = useConsole();
  const { id, parameters, overrides } = extension;
  const [fields, setFields] = useState<readonly Field[]>();
  const [values, setValues] = useState(
    () => new Map(Object.entries(overrides).map(([name, value]) => [name, [value].flat().join("\n")])),
  );
  const [error, setError] = useState<string>();
  const declared = (name: string): string[] =>
    parameters.filter((parameter) => parameter.name === name).map(({ value }) => value);

  useEffect(() => {
    const show = (known: readonly Field[] = []): void => {
      const names = new Set([...parameters.map(({ name }) => name), ...Object.keys(overrides)]);
      const others = [...names].filter((name) => !known.some((field) => field.name === name));
      setFields([
        ...known,
        ...others.map(
          (name): Field => ({
            name,
            type: "string",
            list: declared(name).length > 1 || Array.isArray(overrides[name]),
          }),
        ),
      ]);
    };
    api.getExtension({ id }).then(
      ({ form }) => show(form),
      (failure: unknown) => setError(messageOf(failure)),
    );
  }, [id]);

  async function save(event: Event, chosen: ReadonlyMap<string, string>): Promise<void> {
    event.preventDefault();
    const changed = [...chosen].filter(([name, text]) => text !== declared(name).join("\n"));
    const isList = (name: string): boolean => fields?.find((field) => field.name === name)?.list === true;
    try {
      await api.updateExtension({
        id,
        parameters: Object.fromEntries(
          changed.map(([name, text]) => [name, isList(name) ? text.split("\n").filter(Boolean) : text]),
        ),
      });
    } catch (failure) {
      return setError(withShortPath(messageOf(failure)));
    }
    onClose();
    await act(async () => `Saved the parameters of ${id}.`, "");
  }

  const unset = fields?.filter(({ name }) => declared(name).length === 0 && !Object.hasOwn(overrides, name)) ?? [];
  const tucked = unset.length > MOST_UNSET_SHOWN ? unset : [];
  const input = (field: Field): VNode => {
    const original = declared(field.name).join("\n");
    return (
      <Input
        key={field.name}
        field={field}
        original={original}
        value={values.get(field.name) ?? original}
        onInput={(text) => setValues(new Map(values).set(field.name, text))}
      />
    );
  };

  return (
    <Dialog title={`Parameters of ${id}`} onClose={onClose}>
      <form onSubmit={(event) => save(event, values)}>
        <p class="meta">{extension.factoryClass}</p>
        <fieldset disabled={!canWrite}>
          {fields?.length === 0 && <p>Its factory takes no parameters.</p>}
          {fields?.filter((field) => !tucked.includes(field)).map(input)}
          {tucked.length > 0 && (
            <details>
              <summary>{tucked.length} more that it takes</summary>
              <div class="stack">{tucked.map(input)}</div>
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
            <button type="button" class="quiet" onClick={(event) => save(event, new Map())}>
              Reset to the manifest
            </button>
          )}
        </div>
      </form>
    </Dialog>
  );
}

interface InputProps {
  readonly field: Field;
  readonly value: string;
  /** The manifest's. */
  readonly original: string;
  onInput(text: string): void;
}

function Input({ field, value, original, onInput }: InputProps): VNode {
  const id = `parameter-${field.name}`;
  const common = {
    id,
    value,
    "aria-describedby": `${id}-hint`,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => onInput(currentTarget.value),
  };
  const options = field.options ?? (field.type === "boolean" ? ["true", "false"] : undefined);
  const hints = [
    field.description,
    field.list && "One on each line.",
    value !== original && `The manifest ${original ? `has “${original}”` : "leaves it out"}.`,
  ];
  let control = (
    <input {...common} placeholder={field.default} inputMode={field.type === "number" ? "decimal" : undefined} />
  );
  if (field.list || original.includes("\n")) control = <textarea {...common} rows={3} />;
  else if (options) {
    control = (
      <select {...common}>
        {[...new Set([original, value, ...options])].map((option) => (
          <option key={option} value={option}>
            {option || (field.default ? `(default: ${field.default})` : "(not set)")}
          </option>
        ))}
      </select>
    );
  }
  return (
    <div class="field">
      <label for={id}>{field.name}</label>
      {control}
      <small id={`${id}-hint`}>{hints.filter(Boolean).join(" ")}</small>
    </div>
  );
}
