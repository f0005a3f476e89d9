import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ISOLATION_LEVELS, type IsolationLevel, stricter } from "../../bundle/isolation.js";
import { api, type BundleRow, useConsole } from "./state.js";
import { sideEffects } from "./wording.js";

const PLACES: Record<IsolationLevel, string> = {
  none: "the host's process",
  process: "a process of its own",
  sandbox: "a sandbox",
};

export function IsolationChoice({ bundle }: { readonly bundle: BundleRow }): VNode {
  const { act, ask } = useConsole();
  const { id, isolation = "none", leastIsolation = "none" } = bundle;
  const [trying, setTrying] = useState<IsolationLevel>();
  const move = (level: IsolationLevel): Promise<void> => {
    setTrying(level);
    return act(
      async () => `Moved ${id} to ${PLACES[level]}.${sideEffects(await api.isolateBundle({ id, level }), id)}`,
      `${id} stays in ${PLACES[isolation]}`,
    ).finally(() => setTrying(undefined));
  };
  const choose = (select: HTMLSelectElement): void => {
    const level = select.value as IsolationLevel;
    select.value = isolation;
    if (isolation !== "sandbox") return void move(level);
    ask({
      title: `Take ${id} out of its sandbox?`,
      text: "It can then do all that the host can, and its updates no longer wait for their permissions to be approved.",
      verb: "Take it out",
      onYes: () => move(level),
    });
  };
  return (
    <label class="choice">
      Runs in
      <select
        value={trying ?? isolation}
        aria-busy={trying !== undefined}
        onChange={({ currentTarget }) => choose(currentTarget)}
      >
        {ISOLATION_LEVELS.map((level) => (
          <option key={level} value={level} disabled={stricter(level, leastIsolation) !== level}>
            {PLACES[level]}
          </option>
        ))}
      </select>
    </label>
  );
}
