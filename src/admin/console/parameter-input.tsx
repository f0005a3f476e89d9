import type { VNode } from "preact";
import { type Field, isMask } from "./parameter-values.js";
import { useConsole } from "./state.js";

interface InputProps {
  readonly field: Field;
  /** With those of the objects that it is in. */
  readonly name: string;
  readonly value: string | { readonly $env: string };
  /** What it is where it is not set here, and whose that is. */
  readonly source: string;
  readonly original: string;
  onInput(value: InputProps["value"]): void;
}

export function ParameterInput({ field, name, value: given, source, original, onInput }: InputProps): VNode {
  const { secretVariables } = useConsole().overview;
  const id = `parameter-${name}`;
  const [value, variable] = typeof given === "string" ? [given, ""] : ["", given.$env];
  const isSecret = field.format === "password" || isMask(value);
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
    isSecret &&
      (isMask(value) ? "It is set, and is never shown. Type over it to replace it." : "It is never shown again."),
    !isSecret && value !== original && `${source} ${original ? `has “${original}”` : "leaves it out"}.`,
  ];
  let control = (
    <input {...common} placeholder={field.default} inputMode={field.type === "number" ? "decimal" : undefined} />
  );
  if (isSecret && !field.list && !field.isObject)
    control = (
      <input
        {...common}
        type="password"
        autoComplete="new-password"
        onFocus={(event) => event.currentTarget.select()}
      />
    );
  else if (field.list || field.isObject || original.includes("\n")) control = <textarea {...common} rows={3} />;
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
      <label for={id}>{name}</label>
      {control}
      {isSecret && secretVariables.length > 0 && (
        <select
          aria-label={`Variable for ${name}`}
          value={variable}
          onInput={({ currentTarget }) => onInput(currentTarget.value && { $env: currentTarget.value })}
        >
          <option value="">(or take it from the environment)</option>
          {secretVariables.map((one) => (
            <option key={one}>{one}</option>
          ))}
        </select>
      )}
      <small id={`${id}-hint`}>{hints.filter(Boolean).join(" ")}</small>
    </div>
  );
}
