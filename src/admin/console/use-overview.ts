import { useEffect, useMemo, useState } from "preact/hooks";
import { MortiseError } from "../../errors/errors.js";
import { followEvents } from "./follow-events.js";
import { api, type Overview } from "./state.js";

const RUNTIME_POLL = 5000;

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
    void refresh();
    return followEvents((news) => {
      if (news === "job") return setJobEvents((count) => count + 1);
      if (news !== "change") setConnected(news === "open");
      void refresh();
    });
  }, []);

  // An isolated bundle starts, and its memory changes, with no event.
  const hasRuntimes = overview?.bundles.some(({ restarts }) => restarts !== undefined);
  useEffect(() => {
    const timer = hasRuntimes ? setInterval(() => document.hidden || refresh(), RUNTIME_POLL) : undefined;
    return () => clearInterval(timer);
  }, [hasRuntimes]);

  return { overview, connected, jobEvents, refresh };
}
