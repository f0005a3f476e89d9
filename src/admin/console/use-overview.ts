import { useEffect, useMemo, useState } from "preact/hooks";
import { MortiseError } from "../../errors/errors.js";
import { API_URL, api, type Overview } from "./state.js";

export interface LiveOverview {
  readonly overview: Overview | undefined;
  readonly connected: boolean;
  /** Goes up when a job has changed. */
  readonly jobEvents: number;
  refresh(): Promise<void>;
}

/** The host's state, read again on each of its events. */
export function useOverview(onSignedOut: () => void): LiveOverview {
  const [overview, setOverview] = useState<Overview>();
  const [connected, setConnected] = useState(true);
  const [jobEvents, setJobEvents] = useState(0);

  // Reads take turns, so that an old answer never replaces a newer one, and a burst of events makes only one more.
  const refresh = useMemo(() => {
    let latest = Promise.resolve();
    let queued = false;
    const read = (): Promise<void> => {
      queued = false;
      return api.getOverview().then(setOverview, (error: unknown) => {
        if (error instanceof MortiseError && ["UNAUTHORIZED", "FORBIDDEN"].includes(error.code)) onSignedOut();
      });
    };
    return (): Promise<void> => {
      if (!queued) latest = latest.then(read);
      queued = true;
      return latest;
    };
  }, []);

  useEffect(() => {
    let events: EventSource;
    let retry: ReturnType<typeof setTimeout> | undefined;
    const connect = (): void => {
      events = new EventSource(`${API_URL}/events`);
      for (const type of ["open", "change", "service", "fault", "error"]) events.addEventListener(type, refresh);
      events.addEventListener("job", () => setJobEvents((count) => count + 1));
      events.onopen = () => setConnected(true);
      events.onerror = () => {
        setConnected(false);
        // A browser gives up for good on an error status, such as a proxy's while the host restarts.
        if (events.readyState === EventSource.CLOSED) retry = setTimeout(connect, 3000);
      };
    };
    connect();
    void refresh();
    return () => {
      clearTimeout(retry);
      events.close();
    };
  }, []);

  return { overview, connected, jobEvents, refresh };
}
