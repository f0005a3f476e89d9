import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../registry/errors.js";
import { useConsole } from "./state.js";

/** For what the host sends no events of. It is also read again whenever the overview is. */
export function usePolled<T>(
  read: () => Promise<T>,
  milliseconds: number,
): { readonly value?: T; readonly error?: string } {
  const { overview } = useConsole();
  const [result, setResult] = useState<{ value?: T; error?: string }>({});
  useEffect(() => {
    const poll = (): unknown =>
      document.hidden ||
      read().then(
        (value) => setResult({ value }),
        (error: unknown) => setResult({ error: messageOf(error) }),
      );
    const timer = setInterval(poll, milliseconds);
    poll();
    return () => clearInterval(timer);
  }, [overview]);
  return result;
}
