import { EventConnection, type News } from "./event-connection.js";
import { API_URL } from "./state.js";

const EVENTS_URL = new URL("api/events", API_URL);
const RETRY = 3000;

type Connection = Pick<EventConnection, "open" | "close">;

/**
 * Tells of the host's events until the result is called. A browser has only six connections to a host, for the
 * application's pages too, so all tabs share one stream.
 */
export function followEvents(listener: (news: News) => void): () => void {
  let retry: ReturnType<typeof setTimeout> | undefined;
  const tell = (news: News): void => {
    if (news === "closed") {
      clearTimeout(retry);
      retry = setTimeout(() => connection.open(), RETRY);
    }
    listener(news);
  };
  const doWithout = (): void => {
    connection.close();
    connection = whileVisible(tell);
  };
  let connection: Connection;
  try {
    connection = shared(tell, doWithout);
  } catch {
    connection = whileVisible(tell);
  }
  return () => {
    clearTimeout(retry);
    connection.close();
  };
}

/** Throws, or calls `failed`, where the browser has no shared workers or a policy forbids them. */
function shared(tell: (news: News) => void, failed: () => void): Connection {
  const worker = new SharedWorker(new URL("console.events.js", API_URL));
  const channel = new BroadcastChannel(EVENTS_URL.href);
  worker.onerror = failed;
  channel.onmessage = ({ data }) => data !== "connect" && tell(data);
  return {
    open: () => channel.postMessage("connect"),
    close(): void {
      worker.onerror = null;
      worker.port.close();
      channel.close();
    },
  };
}

function whileVisible(tell: (news: News) => void): Connection {
  const own = new EventConnection(EVENTS_URL, tell);
  const open = (): void => (document.hidden ? own.close() : own.open());
  document.addEventListener("visibilitychange", open);
  open();
  return {
    open,
    close(): void {
      document.removeEventListener("visibilitychange", open);
      own.close();
    },
  };
}
