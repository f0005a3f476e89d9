import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../errors/errors.js";
import type { ResultOf } from "../operations.js";
import { type Answers, answersIn, FormFields } from "./form-fields.js";
import { Dialog } from "./parts.js";
import { api, type ConfigurationRow, type Form, type PluginRow, useConsole } from "./state.js";
import { nameOf, withShortPath } from "./wording.js";

/** What a dialogue is for. For a job, `configuration` is the one to use; otherwise, the one to edit. */
export interface Errand {
  readonly plugin: PluginRow;
  readonly purpose: "job" | "configuration";
  readonly configuration?: ConfigurationRow;
}

type Errors = ResultOf<"converse">["errors"];

export function PluginDialog({ errand, onClose }: { readonly errand: Errand; onClose(): void }): VNode {
  const { plugin, purpose, configuration } = errand;
  const { act } = useConsole();
  const [forms, setForms] = useState<readonly Form[]>([]);
  const [answers, setAnswers] = useState<readonly Answers[]>([]);
  const [errors, setErrors] = useState<Errors>([]);
  const [busy, setBusy] = useState(false);
  const [name, setName] = useState(purpose === "configuration" ? (configuration?.name ?? "") : "");
  const [priority, setPriority] = useState(5);
  const body = useRef<HTMLFormElement>(null);
  const form = forms.at(-1);
  const step = forms.length - 1;

  async function store(steps: readonly Answers[]): Promise<string> {
    const pluginId = plugin.id;
    if (purpose === "job") {
      const job = await api.createJob({ pluginId, steps, priority, configurationId: configuration?.id });
      location.hash = "#jobs";
      return `Job ${job.id} is queued.`;
    }
    const made = await (configuration
      ? api.updateConfiguration({ id: configuration.id, basedOn: configuration.version, name, steps })
      : api.createConfiguration({ pluginId, name, steps }));
    return `Saved version ${made.version} of ${made.name}.`;
  }

  async function send(steps: readonly Answers[]): Promise<void> {
    if (busy) return;
    setBusy(true);
    try {
      const state = await api.converse({ id: plugin.id, purpose, configurationId: configuration?.id, steps });
      setAnswers([...steps, ...answers.slice(steps.length)]);
      setErrors(state.errors);
      setForms(state.forms);
      if (!state.done) return;
      const said = await store(steps);
      onClose();
      await act(async () => said, "");
    } catch (failure) {
      setErrors([{ message: withShortPath(messageOf(failure)) }]);
    } finally {
      setBusy(false);
    }
  }
  const submit = (element: HTMLFormElement): void =>
    void (form && send([...answers.slice(0, step), answersIn(element, form)]));

  useEffect(() => void send([]), []);
  useEffect(() => {
    const first = (selector: string): HTMLElement | null | undefined => body.current?.querySelector(selector);
    (first("[aria-invalid=true]") ?? first("input, select, textarea"))?.focus();
  }, [step, errors]);

  const isShown = (parameter?: string): boolean =>
    !form?.page && form?.parameters.some((one) => "name" in one && one.name === parameter) === true;
  const title = `${purpose === "job" ? "Run" : "Configure"} ${nameOf(plugin)}`;
  return (
    <Dialog title={title} onClose={onClose}>
      <form
        ref={body}
        onSubmit={(event) => {
          event.preventDefault();
          submit(event.currentTarget);
        }}
      >
        {form && (form.title || form.description || step > 0) && (
          <div>
            <h3>{[step > 0 && `Step ${step + 1}`, form.title].filter(Boolean).join(": ")}</h3>
            <p class="meta">{form.description}</p>
          </div>
        )}
        <fieldset key={`${step} ${form?.command}`}>
          {purpose === "configuration" && step === 0 && (
            <div class="field">
              <label for="configuration-name">Name of the configuration</label>
              <input id="configuration-name" required value={name} onInput={(e) => setName(e.currentTarget.value)} />
            </div>
          )}
          {form?.page && <OwnPage url={form.page} onSubmit={submit} />}
          {form && !form.page && (
            <FormFields
              form={form}
              values={answers[step] ?? (purpose === "configuration" ? configuration?.values : undefined) ?? {}}
              errorOf={(parameter) => errors.find((error) => error.parameter === parameter)?.message}
            />
          )}
          {form?.parameters.length === 0 && !form.page && <p>It takes no parameters.</p>}
        </fieldset>
        {errors
          .filter(({ parameter }) => !isShown(parameter))
          .map(({ parameter, message }) => (
            <p key={message} class="note error" role="alert">
              {parameter ? `${parameter}: ${message}` : message}
            </p>
          ))}
        <div class="actions">
          {form && !form.page && (
            <button type="submit" class="primary" aria-busy={busy}>
              Continue
            </button>
          )}
          {step > 0 && (
            <button type="button" onClick={() => send(answers.slice(0, step - 1))}>
              Back
            </button>
          )}
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          {purpose === "job" && <Priority value={priority} onChange={setPriority} />}
        </div>
      </form>
    </Dialog>
  );
}

function Priority({ value, onChange }: { readonly value: number; onChange(value: number): void }): VNode {
  return (
    <label class="aside">
      Priority
      <select value={value} onChange={({ currentTarget }) => onChange(Number(currentTarget.value))}>
        {Array.from({ length: 10 }, (_, index) => (
          <option key={index} value={index + 1}>
            {index + 1}
            {{ 0: " (first)", 9: " (last)" }[index]}
          </option>
        ))}
      </select>
    </label>
  );
}

/** A plug-in's own page needs no script: submitting a form in it is answering the step. */
function OwnPage({ url, onSubmit }: { readonly url: string; onSubmit(form: HTMLFormElement): void }): VNode {
  const latest = useRef(onSubmit);
  latest.current = onSubmit;
  const adopt = (frame: HTMLIFrameElement): void => {
    const page = frame.contentDocument;
    frame.style.height = `${(page?.documentElement.scrollHeight ?? 300) + 4}px`;
    page?.addEventListener("submit", (event) => {
      if (!event.defaultPrevented) latest.current(event.target as HTMLFormElement);
      event.preventDefault();
    });
  };
  return <iframe title="The plug-in's form" src={url} onLoad={({ currentTarget }) => adopt(currentTarget)} />;
}
