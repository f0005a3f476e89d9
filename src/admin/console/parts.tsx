import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ResultOf } from "../operations.js";
import { type Problem, useConsole } from "./state.js";
import { sideEffects, withShortPath } from "./wording.js";

interface SwitchProps {
  readonly label: string;
  readonly on: boolean;
  change(on: boolean): Promise<void>;
}

export function Switch({ label, on, change }: SwitchProps): VNode {
  const { canWrite } = useConsole();
  const [busy, setBusy] = useState(false);
  const click = (): void => {
    if (busy) return;
    setBusy(true);
    void change(!on).finally(() => setBusy(false));
  };
  return (
    <button
      type="button"
      class="switch"
      role="switch"
      aria-label={label}
      aria-checked={on}
      aria-busy={busy}
      disabled={!canWrite}
      onClick={click}
    />
  );
}

interface EnabledSwitchProps {
  readonly item: { readonly id: string; readonly enabled: boolean };
  readonly kind: string;
  update(input: { id: string; enabled: boolean }): Promise<ResultOf<"scan">>;
}

export function EnabledSwitch({ item: { id, enabled: on }, kind, update }: EnabledSwitchProps): VNode {
  const { act } = useConsole();
  const change = (enabled: boolean): Promise<void> =>
    act(
      async () => `${enabled ? "Enabled" : "Disabled"} ${id}.${sideEffects(await update({ id, enabled }), id)}`,
      `${id} was not switched`,
    );
  return <Switch label={`${kind} ${id}`} on={on} change={change} />;
}

export function Badge({ state }: { readonly state: string }): VNode {
  return <span class={`badge ${state}`}>{state}</span>;
}

export function Problems({ problems }: { readonly problems: readonly Problem[] }): VNode {
  return (
    <>
      {problems.map(({ severity, code, message, file }) => (
        <p key={message} class={`note ${severity}`}>
          <code>{code}</code> {withShortPath(message, file)}
        </p>
      ))}
    </>
  );
}

export function Empty({ children }: { readonly children: ComponentChildren }): VNode {
  return <p class="empty">{useConsole().searching ? "Nothing here matches the search." : children}</p>;
}

interface DialogProps {
  readonly title: string;
  readonly children: ComponentChildren;
  onClose(): void;
}

/** A modal dialog, open for as long as it is rendered. The browser traps the focus, and closes it on Escape. */
export function Dialog({ title, children, onClose }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    dialog.current?.showModal();
    return () => void setTimeout(() => opener?.focus());
  }, []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}

export function Table({
  head,
  children,
}: {
  readonly head: readonly string[];
  readonly children: ComponentChildren;
}): VNode {
  return (
    <div class="card scroll">
      <table>
        <thead>
          <tr>
            {head.map((title) => (
              <th key={title} scope="col">
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
