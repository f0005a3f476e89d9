import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../errors/errors.js";
import { useConsole } from "./state.js";

/** Reads on a timer, whenever the overview is read, and when one of `triggers` changes. */
export function usePolled<T>(
  read: () => Promise<T>,
  milliseconds: number,
  ...triggers: unknown[]
): { readonly value?: T; readonly error?: string } {
  const { overview } = useConsole();
  const [result, setResult] = useState<{ value?: T; error?: string }>({});
  const turns = useRef({ asked: 0, shown: 0 }).current;
  useEffect(() => {
    const poll = async (): Promise<void> => {
      if (document.hidden) return;
      const turn = ++turns.asked;
      const answer = await read().then(
        (value) => ({ value }),
        (error: unknown) => ({ error: messageOf(error) }),
      );
      if (turn < turns.shown) return;
      turns.shown = turn;
      setResult(answer);
    };
    const timer = setInterval(poll, milliseconds);
    void poll();
    return () => clearInterval(timer);
  }, [overview, ...triggers]);
  return result;
}
