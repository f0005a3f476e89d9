import type { VNode } from "preact";
import type { Form } from "./state.js";

type Parameter = Extract<Form["parameters"][number], { name: string }>;
export type Answers = Record<string, unknown>;

/** The prefix of a field's name, in generated forms and in a plug-in's own page alike. */
const PREFIX = "parameter:";

const HINTS: Partial<Record<Parameter["type"], string>> = {
  file: "The name of one of your files.",
  path: "A name for the new file.",
  json: "JSON.",
};

/** What was filled in, as text. An empty field is no answer, and an unticked box is false. */
export function answersIn(element: HTMLFormElement, { parameters }: Form): Answers {
  const data = new FormData(element);
  const answers = parameters.flatMap((parameter): [string, unknown][] => {
    if (!("name" in parameter)) return [];
    const field = element.elements.namedItem(PREFIX + parameter.name) as { type?: string } | null;
    const lines = parameter.multiple && field?.type === "textarea";
    const given = data
      .getAll(PREFIX + parameter.name)
      .flatMap((value) => (lines ? String(value).split(/\r?\n/) : value));
    const values = given.filter((value) => value !== "");
    if (parameter.multiple)
      return values.length > 0 || parameter.default !== undefined ? [[parameter.name, values]] : [];
    if (parameter.type === "boolean" && field?.type === "checkbox") return [[parameter.name, values.length > 0]];
    return values.length > 0 ? [[parameter.name, values[0]]] : [];
  });
  return Object.fromEntries(answers);
}

interface Props {
  readonly form: Form;
  readonly values: Answers;
  errorOf(name: string): string | undefined;
}

export function FormFields({ form, values, errorOf }: Props): VNode {
  return (
    <>
      {form.parameters.map((entry) =>
        "section" in entry ? (
          <div key={entry.section} class="section">
            <h3>{entry.section}</h3>
            {entry.description && <div class="meta">{entry.description}</div>}
          </div>
        ) : (
          <Field
            key={entry.name}
            parameter={entry}
            value={Object.hasOwn(values, entry.name) ? values[entry.name] : entry.default}
            error={errorOf(entry.name)}
          />
        ),
      )}
    </>
  );
}

function Field({ parameter, value, error }: { parameter: Parameter; value: unknown; error?: string }): VNode {
  const { name, label, description, type, required, multiple, options, min, max } = parameter;
  const hints = [
    description ?? HINTS[type],
    multiple && !options && "One on each line.",
    min !== undefined && `At least ${min}.`,
    max !== undefined && `At most ${max}.`,
  ];
  const id = PREFIX + name;
  return (
    <div class={type === "boolean" && !multiple ? "field tick" : "field"}>
      <label for={id}>
        {label ?? name}
        {required && type !== "boolean" && <span class="needed" aria-hidden="true" />}
      </label>
      {controlFor(parameter, value, { id, name: id, "aria-describedby": `${id}-hint`, "aria-invalid": !!error })}
      <small id={`${id}-hint`} class={error ? "danger" : undefined} role={error ? "alert" : undefined}>
        {error ?? hints.filter(Boolean).join(" ")}
      </small>
    </div>
  );
}

function controlFor({ type, format, multiple, options, required }: Parameter, value: unknown, common: object): VNode {
  const textOf = (item: unknown): string => {
    const text = typeof item === "object" ? JSON.stringify(item) : String(item);
    return type === "date" ? text.replace(/T00:00:00(\.000)?Z$/, "") : text;
  };
  const texts = (multiple ? [value].flat() : [value]).filter((item) => item !== undefined && item !== null).map(textOf);
  if (options) {
    const choices = options.map((one) => (typeof one === "object" ? one : { value: one, label: String(one) }));
    return (
      <select {...common} multiple={Boolean(multiple)}>
        {!multiple && !(required && texts.length > 0) && <option value="" />}
        {choices.map((one) => (
          <option key={one.value} value={String(one.value)} ref={selectOnce(texts.includes(String(one.value)))}>
            {one.label}
          </option>
        ))}
      </select>
    );
  }
  if (multiple || type === "json") return <textarea {...common} rows={3} defaultValue={texts.join("\n")} />;
  if (type === "boolean") return <input {...common} type="checkbox" defaultChecked={value === true} />;
  if (type === "date" && !texts[0]?.includes("T")) return <input {...common} type="date" defaultValue={texts[0]} />;
  if (format) return <input {...common} type="password" autoComplete="new-password" defaultValue={texts[0]} />;
  const inputMode = type === "float" ? "decimal" : undefined;
  return <input {...common} defaultValue={texts[0]} inputMode={inputMode} aria-required={required} />;
}

/** `selected` would put the choice back on every render. */
function selectOnce(chosen: boolean): (option: HTMLOptionElement | null) => void {
  return (option) => {
    if (option && option.defaultSelected !== chosen) option.defaultSelected = chosen;
  };
}
